import pytest

from cnossos_grid.system.shell import quoted_for_windows


@pytest.mark.parametrize(
    ("path", "word"),
    [
        (r"C:\work\Lärm\project.toml", r"C:\work\Lärm\project.toml"),
        (r"C:\My town\project.toml", r'"C:\My town\project.toml"'),
        (r"C:\R&D\l'été (2).toml", r'''"C:\R&D\l'été (2).toml"'''),
        (r"\\server\data$\project.toml", r'"\\server\data$\project.toml"'),
        (r"C:\$(calc)'s.toml", r"'C:\$(calc)''s.toml'"),
    ],
)
def test_a_path_is_one_word_on_windows(path: str, word: str) -> None:
    assert quoted_for_windows(path) == word
