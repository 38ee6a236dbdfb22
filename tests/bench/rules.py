"""Rule motes on real recordings, against send-on-delta and a fixed timer, with and without loss.

`python -m tests.bench.rules [NAME ...]`. Airtime binds, at one uplink a mote in ten slots; energy is ample.
"""

import sys
from typing import NamedTuple

import numpy as np

from ehgw.fusion.fit.learn import fit_model
from tests.bench._recordings import OTHERS, TUNED_ON, read_recording
from tests.gateway.control.timed.sleepers import SleepingSite, rmse

ROWS, PAST_ROWS, SETTLING_ROWS, PERIOD_ROWS = 800, 3000, 100, 10
LOSSES = (0.0, 0.1, 0.3)
MOST_MEAN_RATIO, MOST_RATIO, LEAST_COVERAGE, MOST_PACKET_SHARE = 0.85, 1.2, 0.88, 0.5


class Outcome(NamedTuple):
    rmse: float
    rate: float
    """Uplinks sent, for each mote and slot."""
    coverage: float


def play(model, table, rate, loss=0.0):
    schedule = {"uplinks_per_hour": rate * len(table.motes) * 3600 / table.step_s}
    options = {"slot_s": table.step_s, "start_unix_s": table.start_unix_s, "schedule": schedule}
    site = SleepingSite(table.values, model=model, loss=loss, **options).run()
    error = site.error()[SETTLING_ROWS:]
    return Outcome(
        rmse(error), site.packets(SETTLING_ROWS).sum() / error.size, site.coverage(np.s_[SETTLING_ROWS:])
    )


def holding(truth, sends, rungs, loss=0.0):
    """The rate and RMSE, each (rungs,), of holding what arrives. `sends(row, change)` says who sends."""
    random, rates, squares = np.random.default_rng(0), np.zeros(rungs), np.zeros(rungs)
    first = truth[np.isfinite(truth).argmax(axis=0), np.arange(truth.shape[1])]
    sent, held = np.tile(first, (2, rungs, 1))
    for row, values in enumerate(truth):
        sending = sends(row, np.abs(values - sent)) & np.isfinite(values)
        sent = np.where(sending, values, sent)
        held = np.where(sending & (random.random(sent.shape) >= loss), values, held)
        if row >= SETTLING_ROWS:
            rates += sending.sum(axis=1)
            squares += np.nansum((held - values) ** 2, axis=1)
    scored = truth[SETTLING_ROWS:]
    return rates / scored.size, np.sqrt(squares / np.isfinite(scored).sum())


def send_on_delta(truth, rate, loss):
    """Its RMSE at this rate, with the threshold chosen in hindsight."""
    thresholds = rmse(truth[PERIOD_ROWS:] - truth[:-PERIOD_ROWS]) * np.geomspace(2, 0.01, 80)[:, None]
    rates, errors = holding(truth, lambda _, change: change > thresholds, len(thresholds), loss)
    near = np.argsort(np.abs(np.log(rates.clip(min=1e-9) / rate)))[:7]
    return np.exp(np.polyval(np.polyfit(np.log(rates[near] / rate), np.log(errors[near]), 1), 0))


def packets_to_match_timer(model, table, known):
    """As a share of the timer's: a second run where `known` points to, and a power law through the two."""
    phases = np.arange(len(table.motes))
    (rate,), (error,) = holding(table.values, lambda row, _: (row + phases)[None] % PERIOD_ROWS == 0, 1)
    other = play(model, table, known.rate * np.clip((known.rmse / error) ** 1.3, 0.1, 0.7))
    slope = np.log(other.rate / known.rate) / np.log(other.rmse / known.rmse)
    return other.rate * (error / other.rmse) ** slope / rate


def measure(name):
    """The share of a timer's packets; then for each loss, RMSE, its ratio to the rival's, and coverage."""
    table = read_recording(name)
    half = len(table.values) // 2
    past, table = table.rows(max(half - PAST_ROWS, 0), half), table.rows(half, half + ROWS)
    fit = fit_model(past.motes, past.values, past.step_s, start_unix_s=past.start_unix_s)
    model = fit.model.for_motes(table.motes)
    runs = [play(model, table, 1 / PERIOD_ROWS, loss) for loss in LOSSES]
    cells = [
        (run.rmse, run.rmse / send_on_delta(table.values, run.rate, loss), run.coverage)
        for run, loss in zip(runs, LOSSES, strict=True)
    ]
    share = packets_to_match_timer(model, table, runs[0])
    shown = " | ".join("{:.3g} ({:.2f}, {:.0%})".format(*cell) for cell in cells)
    print(f"| {name} | {share:.2f} | {shown} |", flush=True)
    return share, np.array(cells)


def main():
    print("Packets to match a timer's RMSE; then RMSE (against send-on-delta's, 95% interval holds).")
    print(
        f"| recording | packets | {' | '.join(f'{loss:.0%} lost' for loss in LOSSES)} |\n" + "|---" * 5 + "|"
    )
    shares, cells = map(np.array, zip(*map(measure, sys.argv[1:] or TUNED_ON + OTHERS), strict=True))
    share, ratios, coverage = np.exp(np.log(shares).mean()), cells[..., 1], cells[..., 2].mean(axis=0)
    means = np.exp(np.log(ratios).mean(axis=0))
    print(f"packets: geometric mean {share:.2f} (target {MOST_PACKET_SHARE})")
    print(f"RMSE / send-on-delta: geometric means {means.round(2)} (target {MOST_MEAN_RATIO})")
    print(f"worst with no loss {ratios[:, 0].max():.2f} (target {MOST_RATIO})")
    print(f"mean coverage {coverage.round(3)} (target {LEAST_COVERAGE})")
    holds = share <= MOST_PACKET_SHARE and means.max() <= MOST_MEAN_RATIO and ratios[:, 0].max() <= MOST_RATIO
    return int(not (holds and coverage.min() >= LEAST_COVERAGE))


if __name__ == "__main__":
    sys.exit(main())
