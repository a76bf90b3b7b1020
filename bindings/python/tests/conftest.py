"""The tests compare the installed package with the command that $RESCU names."""

import os
import subprocess

import numpy as np
import pytest

import rescu


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the command, which must end with `status`."""

    def run(arguments, status=0):
        done = subprocess.run(
            [os.environ["RESCU"], *arguments.split()], capture_output=True, text=True, check=False
        )
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def clip(command):
    """Twenty QCIF pictures, which are also the raw file in_qcif.yuv."""
    command("convert demo --format qcif --frames 20 -o in_qcif.yuv")
    frames = np.fromfile("in_qcif.yuv", np.uint8).reshape(20, -1)
    planes = (np.split(frame, [176 * 144, 176 * 180]) for frame in frames)
    return [
        rescu.Picture(y.reshape(144, 176), cb.reshape(72, 88), cr.reshape(72, 88))
        for y, cb, cr in planes
    ]
