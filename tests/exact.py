"""Turkey's projections to 30 digits, by other routes than the engine's."""

import functools

import mpmath as mp

mp.mp.dps = 30
A, F = mp.mpf(6378137), 1 / mp.mpf("298.257222101")
E2 = F * (2 - F)
E = mp.sqrt(E2)
B0, B1, B2 = (mp.radians(mp.mpf(lat)) for lat in ("39", "37.5", "40.5"))


def isometric(b):
    return mp.asinh(mp.tan(b)) - E * mp.atanh(E * mp.sin(b))


def radius(b):
    return A * mp.cos(b) / mp.sqrt(1 - E2 * mp.sin(b) ** 2)


def arc(b):
    return A * (mp.ellipe(b, E2) - E2 * mp.sin(b) * mp.cos(b) / mp.sqrt(1 - E2 * mp.sin(b) ** 2))


def latitude(q):
    return mp.findroot(lambda b: isometric(b) - q, mp.atan(mp.sinh(q)))


def tm(w):
    return arc(latitude(isometric(B0) + w))


def lcc2(w):
    delta = mp.log(radius(B1) / radius(B2)) / (isometric(B2) - isometric(B1))
    r0 = radius(B1) / delta * mp.exp(delta * (isometric(B1) - isometric(B0)))
    return r0 * (1 - mp.exp(-delta * w))


def dp(w):
    k1 = mp.sqrt(1 + E2 / (1 - E2) * mp.cos(B0) ** 4)
    omega0 = mp.atanh(mp.sin(B0) / k1)
    omega1, omega2 = (k1 * (isometric(b) - isometric(B0)) + omega0 for b in (B1, B2))
    r1, r2 = (
        A * (1 - F) / (1 - E2 * mp.sin(b) ** 2) / mp.cosh(o)
        for b, o in ((B1, omega1), (B2, omega2))
    )
    delta = mp.log(r1 / r2) / (omega2 - omega1)
    return r1 / delta * mp.exp(delta * (omega1 - omega0)) * (1 - mp.exp(-delta * k1 * w))


@functools.cache
def _composite_coefficients():
    """By Cauchy's formula on a circle."""
    ring = [mp.mpf("0.3") * root for root in mp.unitroots(40)]
    values = [mp.mpf("0.001") * tm(w) + mp.mpf("0.999") * lcc2(w) for w in ring]
    return [
        mp.re(mp.fsum(v / w**k for v, w in zip(values, ring, strict=True))) / 40
        for k in range(1, 11)
    ]


def cp(w):
    return mp.fsum(a * w**k for k, a in enumerate(_composite_coefficients(), 1))


def geodesic_step(b, azimuth, length):
    """Runge and Kutta on the geodesic's differential equations: Δλ and the last latitude."""

    def rate(y):
        meridian = A * (1 - E2) / (1 - E2 * mp.sin(y[1]) ** 2) ** 1.5
        east = mp.sin(y[2]) / radius(y[1])
        return mp.matrix([east, mp.cos(y[2]) / meridian, east * mp.sin(y[1])])

    y, h = mp.matrix([0, b, azimuth]), mp.mpf(length) / 4
    for _ in range(4):
        k1 = rate(y)
        k2 = rate(y + k1 * h / 2)
        k3 = rate(y + k2 * h / 2)
        y += (k1 + 2 * k2 + 2 * k3 + rate(y + k3 * h)) * h / 6
    return y[0], y[1]


def fields(name, lon, lat, azimuth=45, length=1000):
    """Easting, northing, scale, convergence, T − t and S − s."""
    mapping, b = globals()[name.removeprefix("turkey-")], mp.radians(lat)
    w = mp.mpc(isometric(b) - isometric(B0), mp.radians(mp.mpf(lon) - 35.5))
    z, h = mapping(w), mp.mpf("1e-9")
    slope = (mapping(w + h) - mapping(w - h)) / (2 * h)
    step, end = geodesic_step(b, mp.radians(azimuth), length)
    chord = mapping(mp.mpc(isometric(end) - isometric(B0), w.imag + step)) - z
    turn = mp.degrees(mp.arg(mp.expj(mp.radians(azimuth)) * slope / chord)) * 3600
    values = (
        z.imag,
        z.real,
        abs(slope) / radius(b),
        -mp.degrees(mp.arg(slope)),
        turn,
        length - abs(chord),
    )
    return [float(value) for value in values]
