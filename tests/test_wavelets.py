"""Wavelets by name, and filters that are not the ones to give."""

import sys

import numpy as np
import pytest
import pywt

import fastsubdiv as fs


def test_every_discrete_name():
    for name in pywt.wavelist(kind="discrete"):
        taps = np.trim_zeros(np.array(pywt.Wavelet(name).rec_lo))
        if len(taps) <= 32 or name == "dmey":  # longer ones differ only in taking longer
            assert np.allclose(fs.Mask(name), taps * 2 / taps.sum(), atol=1e-9), name


@pytest.mark.parametrize(
    ("name", "exponent"), [("sym16", 4.780745), ("Coif5", 3.465707), ("bior4.4", 1.701137)]
)
def test_holder_exponents(name, exponent):
    result = fs.holder(name, tol=1e-3)
    assert result.lower - 1e-6 <= exponent <= result.upper + 1e-6 < result.lower + 0.01


def test_the_answer_names_both_filters_of_a_pair(command):
    assert fs.Mask("bior2.2(dual)") == fs.Mask("rbio2.2") == fs.Mask("[-1 2 6 2 -1]/4")
    assert "(rec_lo); bior2.2(dual) is the other" in fs.check("bior2.2").message
    assert "(dec_lo); bior2.4 is the other" in command("check", "bior2.4(dual)")[1]
    assert not fs.Mask("sym4").note
    assert "Meyer" in fs.check("dmey").message


def test_what_is_refused():
    for name, words in [("sym99", "sym2 to sym20"), ("bior4.2", "bior4.4"), ("sym4(dual)", "own")]:
        with pytest.raises(fs.MaskError, match=words):
            fs.Mask(name)
    with pytest.raises(fs.MaskError, match="arity 2"):
        fs.Mask("sym4", arity=3)
    with pytest.raises(fs.MaskError, match="no parameters"):
        fs.Family("sym4")


def test_without_the_extra(monkeypatch, command):
    monkeypatch.setitem(sys.modules, "pywt", None)
    assert fs.Mask("db4").factors == 4 and fs.Mask("haar").exact
    status, _, err = command("check", "sym4")
    assert status == 2 and "fastsubdiv[wavelets]" in err


@pytest.mark.parametrize(
    "taps",
    [pywt.Wavelet("sym4").rec_hi, np.round(pywt.Wavelet("db3").dec_hi, 3), "1 -2 1", "1 -1"],
)
def test_a_high_pass_filter(taps):
    assert "high-pass" in fs.check(taps).message
    with pytest.raises(fs.MaskError, match=r"high-pass.*rec_lo"):
        fs.Mask(taps, normalize=True)
