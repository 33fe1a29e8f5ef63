"""SMC against NUTS and bridge sampling, on a bundled model and its data: `samplers.py [MODEL]`."""

import sys
import time

import peer

import dsgejax as dj


def main(name: str = "small_nk") -> None:
    model = dj.load(name)
    fit, start = dj.estimate(model), time.perf_counter()
    particles = dj.estimate(model, sampler="smc")
    seconds, ours, theirs = time.perf_counter() - start, particles.summary(), fit.summary()
    gap, ratio = (ours["mean"] - theirs["mean"]) / theirs["sd"], ours["sd"] / theirs["sd"]
    print(peer.machine(), f"NUTS. {fit.verdict()}", sep="\n")
    print(f"SMC, {particles.settings['stages']} stages in {seconds:.0f} s. {particles.verdict()}")
    print(f"Means within {gap.abs().max():.2f} sd of NUTS's; sds {ratio.min():.2f} to {ratio.max():.2f} times its")
    print(dj.marginal_likelihood(particles, "smc"), dj.marginal_likelihood(fit), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
