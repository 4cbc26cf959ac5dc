# Sourced by scripts/test-desktop, which sets $root and $python. Not a command.

# It holds prefix/ (with C:\python in it), wheels/ and the launcher `wine`.
wine_home="${XDG_CACHE_HOME:-$HOME/.cache}/cnossos-grid-wine"
windows_python="$wine_home/prefix/drive_c/python"

# set_up_wine: make a Windows Python with all dependencies. Each step is skipped once it is done.
set_up_wine() {
    install_packages wine wine64 binutils
    mkdir -p "$wine_home"
    write_launcher
    create_prefix
    install_windows_python
    install_windows_wheels
}

write_launcher() {
    cat >"$wine_home/wine.new" <<'END'
#!/bin/sh
# Without Mono and Gecko, and with the Python's own C runtime, since Wine's lacks parts.
export WINEPREFIX="$(dirname -- "$0")/prefix" WINEDLLOVERRIDES='mscoree,mshtml=;ucrtbase=n,b'
export WINEDEBUG="${WINEDEBUG:--all}" WINEPATH='C:\python;C:\python\Library\bin' LC_ALL=C.UTF-8
exec wine "$@"
END
    chmod +x "$wine_home/wine.new"
    mv "$wine_home/wine.new" "$wine_home/wine"
}

create_prefix() {
    [ ! -f "$wine_home/prefix/.created" ] || return 0
    echo "Creating $wine_home/prefix" >&2
    "$wine_home/wine" wineboot -i </dev/null
    "$wine_home/wine" winecfg -v win10 </dev/null
    add_random_numbers "$wine_home/prefix/drive_c/windows/system32/bcryptprimitives.dll"
    touch "$wine_home/prefix/.created"
}

# Wheels built with Rust need ProcessPrng, which Wine 8 lacks. An older function does the same.
add_random_numbers() {
    [ ! -f "$1" ] || return 0
    build=$(mktemp -d)
    printf 'LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' \
        >"$build/forward.def"
    as -o "$build/empty.o" </dev/null
    objcopy -O pe-x86-64 "$build/empty.o" "$build/empty.obj"
    ld -m i386pep --shared -e 0 -o "$1" "$build/empty.obj" "$build/forward.def"
    rm -r "$build"
}

install_windows_python() {
    [ ! -f "$windows_python/.created" ] || return 0
    if ! command -v micromamba >/dev/null; then
        echo "error: micromamba is needed, to fetch a Windows Python from conda-forge" >&2
        return 1
    fi
    echo "Installing a Windows Python into $windows_python" >&2
    rm -rf "$windows_python"
    micromamba create --quiet --yes --prefix "$windows_python" --platform win-64 \
        --override-channels --channel conda-forge python=3.11
    touch "$windows_python/.created"
}

install_windows_wheels() {
    wanted=$(list_requirements)
    [ "$(cat "$windows_python/.installed" 2>/dev/null)" != "$wanted" ] || return 0
    echo "Installing the dependencies into $windows_python" >&2
    printf '%s\n' "$wanted" >"$wine_home/requirements.txt"
    set -- --quiet --disable-pip-version-check --platform win_amd64 --python-version 3.11 \
        --only-binary=:all: --requirement "$wine_home/requirements.txt"
    # The wheels are kept, so that the tests of the .cmd scripts install without a network.
    "$python" -m pip download "$@" --dest "$wine_home/wheels"
    "$python" -m pip install "$@" --no-index --find-links "$wine_home/wheels" --no-compile \
        --upgrade --root-user-action ignore --target "$windows_python/Lib/site-packages"
    printf '%s\n' "$wanted" >"$windows_python/.installed"
}

list_requirements() {
    "$python" - "$root/pyproject.toml" <<'END'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
# pip reads the markers for Linux, so it misses the first two. Editable installs need the third.
print("colorama", "tzdata", "editables", *project["dependencies"], sep="\n")
print(*project["optional-dependencies"]["dev"], sep="\n")
END
}
