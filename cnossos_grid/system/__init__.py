"""What differs between operating systems: folders, the length and letters of paths, and shells."""
