# Sourced by scripts/test-desktop. Not a command.

# set_up_qgis: install Debian's QGIS, which is about the oldest that the plug-in supports, and
# conda-forge's newest. CNOSSOS_GRID_NEW_QGIS may name a conda environment that has it already.
set_up_qgis() {
    install_packages qgis python3-qgis postgresql-postgis
    : "${CNOSSOS_GRID_NEW_QGIS:=${XDG_CACHE_HOME:-$HOME/.cache}/cnossos-grid-qgis}"
    export CNOSSOS_GRID_NEW_QGIS
    if ! command -v micromamba >/dev/null; then
        echo "error: micromamba is needed, to fetch and start QGIS from conda-forge" >&2
        return 1
    fi
    [ ! -x "$CNOSSOS_GRID_NEW_QGIS/bin/qgis_process" ] || return 0
    echo "Installing QGIS into $CNOSSOS_GRID_NEW_QGIS" >&2
    micromamba create --quiet --yes --prefix "$CNOSSOS_GRID_NEW_QGIS" \
        --override-channels --channel conda-forge qgis
}
