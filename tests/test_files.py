"""Readers' own channels: containers, and the usual slips."""

import json
import pickle
import re
import shlex
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose
from savers import SAVERS, append_object

import fbmc_core as fb
from fbmc_core.files.containers import open_contents

H = fb.draw_channel(["EVA", "PedA", "ETU"], 6, 0)


@pytest.mark.parametrize("name", SAVERS)
def test_containers(tmp_path, name):
    SAVERS[name](path := tmp_path / name, H=H, fs=np.array([[7.68e6]]))
    assert (fb.load_channel(path) == H).all()
    SAVERS[name](path, H=H.transpose(2, 0, 1), other=H)
    assert (fb.load_channel(path, variable="H", axes="taps,antennas,users") == H).all()
    with pytest.raises(fb.InputError, match=r"H \(47, 6, 3\).*--variable"):
        fb.load_channel(path)
    with pytest.raises(fb.InputError, match="Did you mean 'other'"):
        fb.load_channel(path, variable="othr")
    with np.load(fb.MUNICH_FILE) as munich:
        SAVERS[name](path, a=munich["a"][..., 0], tau=munich["tau"])
    assert_allclose(fb.load_channel(path, normalize=True), fb.load_channel(fb.MUNICH_FILE, normalize=True))


def test_path_loss_draws_a_warning_and_leaves_the_sir(fbmc, tmp_path):
    np.save(path := tmp_path / "h.npy", H * 1e-6)
    call = ("evaluate", path, "--scheme", "two-stage", "--subcarrier", 3, "--json")
    raw = json.loads(fbmc(*call))
    assert "--normalize" in fbmc.stderr
    scaled = json.loads(fbmc(*call, "--normalize"))
    assert fbmc.stderr == "" and min(scaled["sinr_db"]) > 10 > max(raw["sinr_db"])
    np.save(path, H)
    assert_allclose(raw["sir_db"], json.loads(fbmc(*call))["sir_db"], atol=1e-6)


@pytest.mark.parametrize("array", [H.real, H.astype("complex64"), H[:, :1], H[:, 0], np.asfortranarray(H), H[..., 4:5]])
def test_every_scheme_takes_unusual_arrays(fbmc, tmp_path, array):
    np.save(path := tmp_path / "h.npy", array)
    schemes = json.loads(fbmc("evaluate", path, "--subcarrier", 0, "--json"))["schemes"]
    assert len(schemes) == 11 and min(schemes["two-stage"]["sir_db"]) > 40


def test_leading_and_trailing_zeros():
    padded = np.pad(H, ((0, 0), (0, 0), (300, 500)))
    assert (fb.as_channel(padded, align=True) == H).all()
    with pytest.warns(fb.InputWarning, match="300 empty taps.*--align"):
        assert fb.as_channel(padded).shape[2] == 347


@pytest.mark.parametrize(
    ("array", "hint"),
    [(H.swapaxes(0, 1), "--axes"), (H.T, "--axes"), (np.fft.fft(fb.draw_channel("ETU", 16, 0), 256), "--domain")],
)
def test_wrong_layout_gets_a_hint(array, hint):
    with pytest.warns(fb.InputWarning, match=hint):
        fb.as_channel(array)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(fbmc, tmp_path):
    trap = np.array([[[Touch(marker := tmp_path / "marker")]]], dtype=object)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", h=trap)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(trap))
    for name in ("a.npy", "b.npz", "c.npy"):
        assert "never" in fbmc("evaluate", tmp_path / name, status=2)
    assert not marker.exists()


def test_a_huge_array_is_refused_from_its_header(fbmc, tmp_path):
    shape = (10**6, 64, 10**4)
    with open(tmp_path / "h.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<c16", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(tmp_path / "h.npz", "w") as archive:
        archive.write(tmp_path / "h.npy", "h.npy")
    with h5py.File(tmp_path / "h.mat", "w") as file:
        file.create_dataset("h", shape, "f8", chunks=(1, 1, 100))
    for name in ("h.npy", "h.npz", "h.mat"):
        assert "the limit is 67,108,864" in fbmc("evaluate", tmp_path / name, status=2)


@pytest.mark.parametrize("name", ["h.npy", *SAVERS])
@pytest.mark.parametrize("size", [0, 20, 140, 700])
def test_a_cut_off_file_gets_one_message(fbmc, tmp_path, name, size):
    SAVERS.get(name, lambda path, h: np.save(path, h))(path := tmp_path / name, h=H)
    path.write_bytes(path.read_bytes()[:size])
    assert name in fbmc("evaluate", path, status=2)


@pytest.mark.parametrize("name", ["h5.mat", "h7.mat", "h73.mat"])
def test_matlab_structs_and_cells(tmp_path, name):
    path, users = tmp_path / name, [H[:, 0, :28], H[:, 1, :12], H[:, 2]]
    SAVERS[name](path, run={"chan": {"H": H, "note": "ETU"}, "fs": np.array([[7.68e6]])}, positions=np.ones((6, 3)))
    assert (fb.load_channel(path) == H).all() and (fb.load_channel(path, variable="run.chan.H") == H).all()
    SAVERS[name](path, cells=users, c=tuple({"coeff": user, "name": "ue"} for user in users))
    for variable in ("cells", "c.coeff"):
        assert (fb.load_channel(path, variable=variable, axes="users,antennas,taps") == H).all()
        with pytest.raises(fb.InputError, match="stack of arrays, so name its axes"):
            fb.load_channel(path, variable=variable)
        with pytest.raises(fb.InputError, match="differ in their number of antennas"):
            fb.load_channel(path, variable=variable, axes="users,taps,antennas")
    for variable in ("cells{2}", "c(2).coeff"):
        assert (fb.load_channel(path, variable=variable, axes="antennas,taps")[:, 0] == users[1]).all()


def test_a_cell_with_a_hole_is_not_stacked(tmp_path):
    SAVERS["h5.mat"](path := tmp_path / "h.mat", H=[H, np.zeros((0, 0)), H])
    with pytest.raises(fb.InputError, match="some are empty"):
        fb.load_channels(path, variable="H", axes="realisations,antennas,users,taps")


def test_matlab_objects_are_passed_over_and_never_replaced(fbmc, tmp_path):
    SAVERS["h5.mat"](path := tmp_path / "h.mat", H=H, flags=np.ones((6, 3, 47), bool))
    append_object(path, "model", "string")
    append_object(path, "results", "table")
    assert (fb.load_channel(path) == H).all()
    assert "but table object" in fbmc("evaluate", path, "--variable", "results", status=2)
    SAVERS["h5.mat"](path, grid=np.ones((6, 3, 2)))
    append_object(path, "c", "qd_channel")
    assert "It holds grid (6, 3, 2), c (qd_channel object)" in fbmc("evaluate", path, status=2)


def test_files_that_matlab_itself_wrote():
    """SciPy ships them: both byte orders, compressed or not, and doubles that are stored as bytes."""
    folder, compared = Path(scipy.io.matlab.__file__).parent / "tests/data", 0
    for path in sorted(folder.glob("test*_[5-7].*_*.mat")):
        if "hdf5" not in path.name:
            theirs = scipy.io.loadmat(path)
            with open_contents(path) as contents:
                for name, stored in contents.arrays.items():
                    first, *steps = re.findall(r"^\w+|[.({][\w,]+", name)
                    value = theirs[first]
                    for step in steps:
                        if step[0] == ".":
                            value = value.ravel()[0][step[1:]]
                        else:
                            place = tuple(int(index) - 1 for index in step[1:].split(","))
                            members = value if len(place) > 1 else value.ravel("F")
                            value = members[place] if step[0] == "{" else members[(*place, None)]
                    assert np.array_equal(stored.load(), value), (path.name, name)
                    compared += 1
    assert compared > 50


@pytest.mark.parametrize("name", SAVERS)
def test_other_variables_never_stand_in_for_the_channel(fbmc, tmp_path, name):
    for arrays in ({"positions": np.ones((6, 3))}, {"ue_pos": np.ones((6, 3, 2))}, {"amp": abs(H), "angle": H.real}):
        SAVERS[name](path := tmp_path / name, **arrays)
        assert f"It holds {next(iter(arrays))} (" in fbmc("evaluate", path, status=2)


@pytest.mark.parametrize("name", SAVERS)
def test_the_suggested_command_reads_the_file(fbmc, tmp_path, rng, name):
    gains, delays = rng.normal(size=(2, 1, 16, 5)) + 1j, rng.uniform(0, 2e-6, (2, 5))
    SAVERS[name](path := tmp_path / name, channel=gains, delay=delays)
    command = shlex.split(fbmc("evaluate", path, status=2).partition("try: fbmc ")[2])
    got = json.loads(fbmc(*command, "--scheme", "two-stage", "--subcarrier", 3, "--json"))
    h = fb.as_channel(gains[:, 0].swapaxes(0, 1), delays=delays)
    equalizer = fb.TwoStage(timing_offset="auto").design(fb.FilterBank(), h)
    assert_allclose(got["sinr_db"], fb.link_powers(equalizer, h, 3).sinr_db(10))


def test_hdf5_groups_and_real_and_imaginary_datasets(tmp_path):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        for number, user in zip((1, 2, 10), H.swapaxes(0, 1), strict=True):
            file[f"ue_{number}/coeff_re"], file[f"ue_{number}/coeff_im"] = user.real, user.imag
        file["ue_1/loop"], file["label"] = file["ue_1"], "text"
    for variable in (None, "ue_*/coeff", "/ue*/coeff"):
        assert (fb.load_channel(path, variable=variable, axes="users,antennas,taps") == H).all()


def test_hdf5_never_leads_to_another_file(fbmc, tmp_path):
    SAVERS["h.h5"](other := tmp_path / "other.h5", H=H)
    H.real.tofile(raw := tmp_path / "raw")
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(str(other), "H")
        file.create_dataset("outside", H.shape, "f8", external=[(str(raw), 0, H.size * 8)])
    assert "linked (link), outside (link)" in fbmc("evaluate", path, status=2)


def test_the_limit_holds_inside_structs_and_stacks(fbmc, tmp_path):
    scipy.io.savemat(path := tmp_path / "h.mat", {"chan": {"H": np.ones((3, 5, 7))}})
    path.write_bytes(path.read_bytes().replace(struct.pack("<3i", 3, 5, 7), struct.pack("<3i", 3000, 5000, 7000)))
    assert "the limit is 67,108,864" in fbmc("evaluate", path, status=2)
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        for number in range(3):
            file.create_dataset(f"run{number}/H", (1024, 32, 1024), "c8")
    assert "the limit is 67,108,864" in fbmc("evaluate", path, "--axes", "realisations,antennas,users,taps", status=2)


@pytest.mark.parametrize("name", ["h5.mat", "h7.mat"])
def test_a_damaged_matlab_file_gets_one_message(tmp_path, rng, name):
    SAVERS[name](path := tmp_path / name, chan={"H": H[:2, :1, :3], "c": [np.ones((1, 2)), "text"]})
    whole, refused = path.read_bytes(), 0
    for position in range(124, len(whole)):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ rng.integers(1, 256)]) + whole[position + 1 :])
        try:
            with open_contents(path) as contents:
                [stored.load() for stored in contents.arrays.values()]
        except fb.InputError:
            refused += 1
    assert refused > 50


def test_cells_and_groups_of_two_dimensions_keep_them(tmp_path):
    cell = np.empty(H.shape[:2], object)
    with h5py.File(groups := tmp_path / "h.h5", "w") as file:
        for antenna, user in np.ndindex(cell.shape):
            cell[antenna, user] = file[f"rx{antenna}/ue{user}/h"] = H[antenna, user]
    scipy.io.savemat(cells := tmp_path / "h.mat", {"H": cell})
    for path in (cells, groups):
        assert (fb.load_channel(path, axes="antennas,users,taps") == H).all()
    assert (fb.load_channel(cells, variable="H{2,3}", axes="taps")[0, 0] == H[1, 2]).all()


@pytest.mark.parametrize("arrays", [{"h_local": H.real}, {"composite": H.real}, {"h": H, "tau": 1e-6, "f": np.ones(3)}])
def test_harmless_names_are_no_reason_to_refuse(tmp_path, arrays):
    np.savez(path := tmp_path / "h.npz", **arrays)
    assert (fb.load_channel(path) == next(iter(arrays.values()))).all()


def test_a_channel_beside_pilots_and_users_in_numbered_arrays(tmp_path):
    np.savez(path := tmp_path / "workspace.npz", h=H, pilots=H[0], weights=H[:, :, 0])
    assert (fb.load_channel(path) == H).all()
    np.savez(path, **{f"ue{user}": H[:, user] for user in range(3)})
    with pytest.raises(fb.InputError, match="is a stack of arrays"):
        fb.load_channel(path)
    assert (fb.load_channel(path, axes="users,antennas,taps") == H).all()
