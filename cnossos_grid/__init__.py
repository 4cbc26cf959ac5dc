"""Strategic noise maps under CNOSSOS-EU."""
