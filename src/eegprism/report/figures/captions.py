"""A caption for each figure, complete enough to stand in a paper."""

from collections.abc import Iterator

from eegprism.electrodes.scalp import has_position
from eegprism.records.results import Results
from eegprism.report.figures.differences import FEWEST_TO_INTERPOLATE, suits_heads
from eegprism.report.text.findings import fold_models, measure, units
from eegprism.report.text.prose import HELD_OUT, kept_whole


def captions(results: Results) -> dict[str, str]:
    """By the figure's name. A run may lack some of the figures."""
    parts = (_of_scores, _of_channels, _of_differences, _of_the_model, _of_networks)
    found = {name: text for part in parts for name, text in part(results)}
    mark = " Simulated data." if results["data"]["kind"] == "simulated" else ""
    return {name: text + mark for name, text in found.items()}


def _tested_on(results: Results) -> str:
    folds = f", in {results['folds']} folds" if results["folds"] > 1 else ""
    return HELD_OUT[kept_whole(results)] + folds


def _of_scores(results: Results) -> Iterator[tuple[str, str]]:
    if "methods" in results:
        yield (
            "methods",
            f"Balanced accuracy per window of each method, on {_tested_on(results)}. Bars are 95% "
            f"intervals from resampling {results['resampled']}; the dotted line is chance.",
        )
        yield (
            "people",
            "Balanced accuracy of each tested person (dots) under each method. For a person with "
            "one class it is the share of their windows that were right. Chance is dotted.",
        )
        yield (
            "confusion",
            "Test windows by true class (rows) and predicted class (columns). The shade is the "
            "share of the row, and any numbers are counts.",
        )
    if "audit" in results:
        audit = results["audit"]
        yield (
            "audit",
            "What a leaky split would report. Extra trees on log band power were scored with whole "
            "groups held out, and with windows shuffled across the split, on the true labels and "
            f"on random ones (mean of {audit['random_draws']} draws). The dotted line is chance.",
        )


def _of_channels(results: Results) -> Iterator[tuple[str, str]]:
    if "channels" not in results:
        return
    channels = results["channels"]
    stars = " Stars are the shipped models." if channels.get("judged_by") == "model" else ""
    yield "electrodes", "The recommended electrodes (filled), seen from above with the nose up."
    yield (
        "channel_curve",
        "Held-out balanced accuracy of the scorer against the number of electrodes, for sets "
        "chosen inside each training fold and for random sets. The band is a 95% interval from "
        f"resampling {channels['resampled']}.{stars}",
    )
    yield (
        "importance",
        "Each electrode's mean rank over the training folds (left), and the share of the folds "
        "that kept it (right), seen from above with the nose up.",
    )


def _of_differences(results: Results) -> Iterator[tuple[str, str]]:
    if "differences" not in results:
        return
    found = results["differences"]
    centre = "all people" if found["design"] == "between people" else "the same person"
    yield (
        "spectra",
        "Power spectra by class (Welch's method), averaged over windows and over the electrodes of "
        f"each part of the scalp (top). Below, each class's distance from the mean of {centre}, "
        f"compared {units(found)}, with an uncorrected 95% interval.",
    )
    channels, mark, view = results["data"]["channels"], "White dots", ""
    if suits_heads(channels):
        unplaced = [name for name in channels if not has_position(name)]
        mark = "Rings" if len(channels) - len(unplaced) < FEWEST_TO_INTERPOLATE else mark
        view = " Heads are seen from above with the nose up."
        view += f" Not shown, for lack of a position: {', '.join(unplaced)}." if unplaced else ""
    yield (
        "effect_maps",
        f"Difference in log power between classes, as Cohen's {measure(found)} {units(found)}. "
        f"Red is more power in the class named first. {mark} mark p < {found['level']:g}, "
        f"corrected over all electrodes, bands and classes by a max-statistic permutation test "
        f"({found['permutations']:,} permutations).{view}",
    )


def _of_the_model(results: Results) -> Iterator[tuple[str, str]]:
    if "reliance" in results:
        found, head = results["reliance"], ""
        if found["regions"]:
            head = " Right: the same for each region; no fold's model reads the grey electrodes."
        yield (
            "reliance",
            f"Balanced accuracy that the folds' models ({fold_models(results)}) lose when one band "
            "is replaced by that of a random other window, with uncorrected 95% intervals "
            f"({found['windows']:,} held-out windows; {found['balanced_accuracy']:.2f} when "
            f"intact).{head} This describes the model, not the sources of the EEG.",
        )
    if "reliability" in results:
        bins = results["reliability"]
        yield (
            "reliability",
            f"Reliability diagram of the folds' models. {bins['windows']:,} held-out windows were "
            f"sorted by the probability of their predicted class into {len(bins['accuracy'])} bins "
            "of about equally many. Below the diagonal a model is too sure. The expected "
            f"calibration error is {bins['calibration_error']:.3f}.",
        )
    if "data_curves" in results:
        curves = results["data_curves"]
        yield (
            "data_curves",
            "Held-out balanced accuracy of logistic regression on band power, against the seconds "
            "of EEG behind each decision (left; the mean probability of successive windows) and "
            f"the number of training {curves['groups']} (right; random subsets of each training "
            "fold). Bands are 95% intervals; the dotted line is chance.",
        )


def _of_networks(results: Results) -> Iterator[tuple[str, str]]:
    scaling = "each person's own data" if results["calibrated"] else "the training data"
    yield (
        "inputs",
        "Each network's input in the first fold, for up to six classes: the mean of up to 64 "
        "training windows, or for waveforms one window. Of several electrodes or bands, the one "
        f"where the means differ most is shown. Scaled values are standardised by {scaling}.",
    )
    yield (
        "embeddings",
        "The first fold's test windows, on the first two principal components of each network's "
        "embedding.",
    )
    yield "learning", "The loss of each network by epoch, with a line for each of up to 12 folds."
