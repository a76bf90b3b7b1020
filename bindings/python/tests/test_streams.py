import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rescu


def samples(pictures):
    return b"".join(plane.tobytes() for picture in pictures for plane in picture)


@pytest.mark.parametrize(
    ("name", "flags", "keywords"),
    [
        ("a.h261", "--quant 5", {"quant": 5}),
        ("a.h263", "--format 100x84 --crop", {"format": "100x84", "crop": True}),
        ("a.rescu", "--ptdd 3 --fps 10", {"ptdd": 3, "fps": 10}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*scaling")
def test_arrays_give_the_commands_stream_and_that_its_samples(command, clip, name, flags, keywords):
    command(f"encode in_qcif.yuv {flags} -o {name}")
    command(f"decode {name} -o out.yuv")
    rescu.encode(clip, "ours-" + name, **keywords)
    stream = Path(name).read_bytes()
    assert Path("ours-" + name).read_bytes() == stream
    for source in (name, Path(name), stream, bytearray(stream)):
        assert samples(rescu.decode(source)) == Path("out.yuv").read_bytes()


def test_every_form_of_a_video_gives_the_same_stream(clip):
    stream = rescu.encode("in_qcif.yuv")
    stacks = tuple(np.stack(planes) for planes in zip(*clip, strict=True))
    by_columns = ([np.asfortranarray(plane) for plane in picture] for picture in clip)
    for video in (clip, stacks, by_columns, pickle.loads(pickle.dumps(clip))):
        assert rescu.encode(video) == stream


def test_rgb_arrays_are_converted_as_images_are(command, clip):
    images = np.stack([picture.to_rgb() for picture in clip[:3]])
    for index, image in enumerate(images):
        Image.fromarray(image).save(f"{index}.png")
    command("encode %d.png -o images.h261")
    with pytest.warns(UserWarning, match="converting"):
        assert rescu.encode(images) == Path("images.h261").read_bytes()
    assert rescu.psnr(clip[0], images[0]) > 40


def test_a_plane_that_is_kept_outlives_the_memory_that_is_used_again():
    stream = rescu.encode("demo", frames=60, fps=25, ptdd=2, preset="fast")
    pictures = rescu.decode(stream)
    assert pictures.frame_rate == Fraction(25)
    kept = next(pictures).cr
    copy = kept.copy()
    assert sum(1 for _ in pictures) == 59
    assert np.array_equal(kept, copy)
    assert next(pictures, None) is None


def test_a_capture_is_decoded_with_the_commands_flags(command):
    command("simulate demo --format qcif --frames 20 --loss 10% --pcap a.pcap")
    command("decode a.pcap --replay -o out.yuv")
    with pytest.warns(UserWarning, match="missing packets"):
        assert samples(rescu.decode("a.pcap", replay=True)) == Path("out.yuv").read_bytes()


def test_a_cut_stream_gives_its_pictures_and_then_raises(clip):
    cut, pictures = rescu.encode(clip, ptdd=2)[:-60], []
    with pytest.warns(UserWarning), pytest.raises(rescu.Error, match="gave 19.*picture 19"):
        pictures.extend(rescu.decode(cut))
    assert len(pictures) == 19
    with pytest.warns(UserWarning, match="picture 19"):
        assert list(rescu.decode(cut, salvage=True)) == pictures


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("codec", ["h261", "h263"])
def test_spoiled_streams_give_pictures_or_an_error(clip, codec):
    random, errors = np.random.default_rng(1), 0
    for ptdd in (1, 2):
        whole = np.frombuffer(rescu.encode(clip, codec=codec, ptdd=ptdd), np.uint8)
        for _ in range(25):
            spoiled = whole.copy()
            spoiled[random.integers(len(whole), size=20)] = random.integers(256, size=20)
            try:
                list(rescu.decode(spoiled.tobytes()))
            except rescu.Error:
                errors += 1
    assert errors > 40


def test_the_measures_are_the_commands_and_psnr_its_definition(command, clip):
    rescu.encode(clip, "a.h261", quant=20)
    decoded = list(rescu.decode("a.h261"))[7]
    row = json.loads(command("psnr in_qcif.yuv a.h261 --json -").stdout)["frames"][7]
    assert rescu.psnr(clip[7], decoded) == row["psnr_y"]
    assert rescu.psnr(clip[7].cb, decoded.cb) == row["psnr_cb"]
    assert rescu.ssim(clip[7], decoded) == rescu.ssim(clip[7].y, decoded.y) == row["ssim_y"]
    error = np.mean((clip[7].y[:33, :51].astype(float) - decoded.y[:33, :51]) ** 2)
    expected = 10 * np.log10(255**2 / error)
    assert rescu.psnr(clip[7].y[:33, :51], decoded.y[:33, :51]) == pytest.approx(expected)
