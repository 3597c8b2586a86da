"""Bounds a cart's overshoot under each of several gains, on a Dask cluster.

Models and results pickle, so the cluster needs only timecone installed. With no address, it is a local one:

    python examples/python/gain_sweep.py [ADDRESS]
"""

import sys

from distributed import Client

import timecone

DAMPING_GAINS = [0.5, 1.0, 2.0, 3.0]


def overshoot(loop: timecone.Model) -> timecone.Bounds:
    # The cluster already has a task on each core.
    return loop.bound("position", threads=1, timeout=120)


def main(address: str | None) -> None:
    cart = timecone.state_space(
        [[0, 1], [0, -0.5]],
        [0, 1],
        init=[(-1, -1), (0, 0)],
        inputs=[(-0.1, 0.1)],
        state_names=["position", "speed"],
    )
    loops = [cart.close_loop([4, gain], period=0.05) for gain in DAMPING_GAINS]
    with Client(address) if address else Client(n_workers=2, dashboard_address=None) as client:
        results = client.gather(client.map(overshoot, loops))
    for gain, loop, result in zip(DAMPING_GAINS, loops, results, strict=True):
        # The worker need not be trusted: its proof is checked again here, with no search.
        proved = loop.check(result.proof).max.proved
        print(f"gain {gain}: overshoot", "not bounded" if proved is None else f"at most {float(proved):.4f}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
