"""Ordinary plants on which an approximation, an interval or an optimizer is easily wrong."""

import repairshop as rs


def _plant(count, life, repair, *, crew=1, **sections):
    return rs.Shop(
        machines=[rs.Machines(count=count, life=life)],
        repair=rs.Repair(time=repair, crew=crew),
        **sections,
    )


def _mean(mean):
    return rs.Exponential(mean=mean)


def cold_spare(mtbf=1e6):
    life = rs.Weibull(shape=0.7, mean=mtbf)
    return _plant(2, life, rs.Lognormal(mean=24, cv=1), operating=1)


def long_repairs(mtbf=1e4):
    return _plant(6, _mean(mtbf), rs.Lognormal(mean=10, cv=1.5), required=3)


def many_steps():
    return _plant(60, _mean(1000), _mean(10), required=41)


def mirror():
    return _plant(2, rs.Weibull(shape=0.7, mean=1e6), _mean(24), crew=2, required=1)


def overload():
    rush = rs.Rush(above=12, speed=0.2)
    return _plant(60, _mean(2000), _mean(24), crew=2, required=50, rush=rush)


def raid6(needed=6, mtbf=1e5, mttr=24):
    return _plant(8, _mean(mtbf), _mean(mttr), required=needed)


def rare_breakdown():
    breakdown = rs.Breakdown(uptime=_mean(1e6), recovery=_mean(500))
    return _plant(6, _mean(1e4), _mean(10), required=3, breakdown=breakdown)


def slow_orbit():
    retrial = rs.Retrial(time=_mean(14), discipline="oldest")
    return _plant(40, _mean(100), _mean(4), operating=10, retrial=retrial)


def trucks():
    life = rs.Weibull(shape=2, mean=5000)
    return _plant(60, life, rs.Lognormal(mean=48, cv=1), crew=5, required=54)


def wind_farm():
    return _plant(200, rs.Weibull(shape=1.5, mean=8000), _mean(72), crew=4, required=190)
