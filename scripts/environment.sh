# Sourced by the scripts beside it, which set $root to the checkout. Not a command.

python="$root/.venv/bin/python"

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: Python 3.11 or later is needed; install it, or name it in PYTHON" >&2
    return 1
}

# set_up [EXTRA]: make .venv hold this checkout and its dependencies. Does nothing if it does.
set_up() {
    stamp="$root/.venv/.installed${1:+-$1}"
    # The path counts too: an editable install points at the folder that it was made from.
    wanted=$(echo "$root" && cat "$root/pyproject.toml")
    if [ -x "$python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        base_python=$(find_python)
        echo "Creating $root/.venv" >&2
        if ! "$base_python" -m venv "$root/.venv"; then
            echo "error: cannot create $root/.venv; on Debian or Ubuntu, install python3-venv" >&2
            return 1
        fi
    fi
    echo "Installing cnossos-grid and its dependencies into $root/.venv" >&2
    (cd "$root" && "$python" -m pip install --quiet --disable-pip-version-check --no-compile \
        -e ".${1:+[$1]}")
    # On all cores, which pip cannot do. Like pip, pass over files that do not compile.
    "$python" -W ignore -m compileall -qq -j 0 "$root/.venv" "$root/cnossos_grid" "$root/kernels" || true
    printf '%s\n' "$wanted" | tee "$root/.venv/.installed" >"$stamp"
}
