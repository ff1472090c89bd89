"""Ours against a peer, in turn, on the same input with the same threads."""

import argparse
import json
import statistics
import time
import warnings
from pathlib import Path

import numpy as np
import torch

from benchmarks.kernels import CONTESTS, Contest
from eegprism.runs.job import limited_threads

_SECONDS = 4
_FEWEST_ROUNDS = 3


def check(name: str, contest: Contest) -> None:
    """The first calls also compile and warm up whatever needs it."""
    ours, theirs = contest.ours(), contest.peer()
    theirs = contest.expected() if contest.expected else theirs
    ours, theirs = (
        torch.as_tensor(values).double().cpu().numpy().ravel() for values in (ours, theirs)
    )
    gap = np.abs(ours[: len(theirs)] - theirs)
    allowed = contest.tolerance * (np.abs(theirs) + np.nanmedian(np.abs(theirs)))
    if np.isnan(ours).any() or np.isnan(theirs).all() or (gap > allowed).any():
        raise SystemExit(f"{name}: the outputs differ by up to {np.nanmax(gap):.3g}")


def measure(contest: Contest, device: str) -> dict[str, float]:
    def timed(work) -> float:
        start = time.perf_counter()
        work()
        if device.startswith("cuda"):
            torch.cuda.synchronize()
        return time.perf_counter() - start

    rounds, deadline = [], time.perf_counter() + _SECONDS
    while len(rounds) < _FEWEST_ROUNDS or time.perf_counter() < deadline:
        rounds.append((timed(contest.ours), timed(contest.peer)))
    ours, peer = map(statistics.median, zip(*rounds, strict=True))
    results = {"ours_s": ours, "peer_s": peer, "ratio": peer / ours}
    if contest.floor and device == "cpu":
        results["floor_s"] = statistics.median(timed(contest.floor) for _ in range(50))
    return results


def main() -> None:
    by_name = {contest.__name__: contest for contest in CONTESTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", type=Path, help="write the results here")
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--threads", type=int, default=1, help="1 is what a job of `study` has")
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    arguments, results = parser.parse_args(), {}
    warnings.simplefilter("ignore")
    for name in arguments.only:
        contest = by_name[name](arguments.device)
        with limited_threads(arguments.threads), torch.no_grad():
            check(name, contest)
            results[name] = row = measure(contest, arguments.device)
        ours, peer = row["ours_s"] * 1e3, row["peer_s"] * 1e3
        floor = f"  floor {row['floor_s'] * 1e3:.2f} ms" if "floor_s" in row else ""
        print(f"{name:21} {ours:9.2f} ms {peer:9.2f} ms {row['ratio']:6.1f}x{floor}", flush=True)
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
