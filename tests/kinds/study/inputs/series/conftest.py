import pytest


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("benders_nz.kinds.study.views.figures.load_curves.draw_blocks", lambda *_: None)
