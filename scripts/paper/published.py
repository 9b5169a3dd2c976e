"""The numbers in K. Morikuni, "Shifted Lanczos method for quadratic forms with Hermitian matrix
resolvents". Times are seconds of MATLAB on a Xeon E5-2670 v2."""

from typing import NamedTuple

METHODS = {"cocg": "COCG", "cocr": "COCR", "minres": "MINRES", "lanczos": "Lanczos"}


class Row(NamedTuple):
    n: int
    density: float  # in percent
    condition: float | None
    residual: float
    direct_seconds: float
    steps: tuple[int | None, ...]  # in the order of METHODS
    seconds: tuple[float | None, ...]


# fmt: off
MATRICES = {
    "mhd1280b": Row(
        1_280, 1.4, 6.0e12, 2.0e-16, 0.08, (446, 437, 281, 219), (0.05, 0.04, 0.03, 0.02)),
    "conf5.4-00l8x8-2000": Row(
        49_152, 8.2e-2, 3.6e4, 1.0e-15, 6505, (None, None, 266, 266), (None, None, 1.67, 1.52)),
    "apache2": Row(
        715_176, 9.4e-4, 5.3e6, 4.6e-12, 1978, (6613, 6461, 7283, 5662), (175, 163, 95.4, 68.4)),
    "VCNT1000000std": Row(
        1_000_000, 4.0e-3, 1.2e7, 9.4e-16, 555, (16, 16, 14, 16), (1.18, 1.16, 0.73, 0.81)),
    "CurlCurl_3": Row(
        1_219_574, 9.1e-4, None, 5.0e-12, 749_696, (4974, 5698, 5779, 5139), (246, 382, 156, 135)),
    "thermal2": Row(
        1_228_045, 5.7e-4, 7.5e6, 6.4e-16, 563, (214, 279, 216, 214), (11.4, 14.57, 6.53, 6.17)),
}
# fmt: on

# Smaller matrices of the same families, which the paper does not have.
RELATIVES = {
    "conf5.0-00l4x4-1000": "conf5.4-00l8x8-2000",
    "VCNT400std": "VCNT1000000std",
    "CurlCurl_0": "CurlCurl_3",
}

# On mhd1280b at z = λ₁ + ζi: the condition number, the steps and the seconds.
HEIGHTS = {
    1e-1: (1.1e3, (118, 117, 84, 76), (0.01, 0.01, 0.01, 0.01)),
    1e-2: (1.2e4, (357, 331, 231, 226), (0.03, 0.03, 0.03, 0.02)),
    1e-3: (1.0e5, (1087, 1018, 690, 680), (0.10, 0.10, 0.07, 0.06)),
    1e-4: (8.9e5, (3013, 3129, 1988, 1894), (0.27, 0.29, 0.19, 0.17)),
}
