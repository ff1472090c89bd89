"""Pretrained networks. The EEG models' weights are random, saved in their authors' layouts."""

import argparse
import re
from dataclasses import replace

import numpy as np
import pytest
import timm
import torch
from braindecode import models as zoo
from braindecode.models.biot import BIOT_CHANNEL_ORDER
from safetensors.torch import save_file
from timm.data import create_transform

import eegprism
from eegprism import InputError
from eegprism.models import Wrapped
from eegprism.render import FoundationInput, Raw
from eegprism.render.foundation_input import BIOT_PAIRS
from eegprism.training.recipe import find_recipe, override, read_yaml
from tests.studies import EIGHT, FEW_STEPS, experiment, noise, simulated

pytestmark = pytest.mark.filterwarnings(
    "ignore:Labram chs_info", "ignore:A window was not provided"
)

X, Y = noise(8, 8, 256), [0, 1] * 4


def as_labram_s_authors(state):
    names = {
        "position_embedding": "pos_embed",
        "temporal_embedding": "time_embed",
        "temporal_conv.": "",
        "mlp.0": "mlp.fc1",
        "mlp.2": "mlp.fc2",
        "final_layer": "lm_head",
    }
    pattern = "|".join(map(re.escape, names))
    model = {"student." + re.sub(pattern, lambda m: names[m[0]], k): v for k, v in state.items()}
    return {"model": model, "args": argparse.Namespace(lr=np.float64(1)), "epoch": 49}


def as_eegpt_s_authors(state):
    """The encoder that is trained comes first, and the one to use is its moving average."""
    target = {k: v for k, v in state.items() if k.startswith("target_encoder.")}
    return {"state_dict": {k.removeprefix("target_"): v + 1 for k, v in target.items()} | target}


def as_biot_s_authors(state):
    return {k.removeprefix("encoder."): v for k, v in state.items() if k.startswith("encoder.")}


# The class, a smaller size, the shape of its pretraining data, and its authors' file.
MODELS = {
    "labram": (zoo.Labram, {"num_layers": 1}, (128, 3000), as_labram_s_authors),
    "cbramod": (zoo.CBraMod, {"n_layer": 1}, (19, 1000), dict),
    "eegpt": (zoo.EEGPT, {"depth": 1, "embed_dim": 32}, (58, 1024), as_eegpt_s_authors),
    "biot": (zoo.BIOT, {"num_layers": 1}, (18, 2000), as_biot_s_authors),
}


def with_weights(name, layout, tmp_path):
    """The shipped recipe with a file of weights, and the state that the file holds."""
    kind, size, (channels, samples), as_published = MODELS[name]
    state = kind(n_chans=channels, n_times=samples, n_outputs=7, sfreq=200, **size).state_dict()
    if layout == "hub":
        save_file({k: v.contiguous() for k, v in state.items()}, path := tmp_path / "a.safetensors")
    else:
        torch.save(as_published(state), path := tmp_path / "a.pth")
    smaller = {f"model.arguments.{key}": value for key, value in size.items()}
    changes = (
        FEW_STEPS
        | smaller
        | {"model.weights": str(path), "data.batch_size": 4, "data.min_batches": 1}
    )
    return override(read_yaml(find_recipe(name)), changes), state


@pytest.mark.parametrize("layout", ["hub", "authors"])
@pytest.mark.parametrize("name", MODELS)
def test_a_foundation_model_fine_tunes_from_its_published_layout(name, layout, tmp_path):
    recipe, published = with_weights(name, layout, tmp_path)
    classifier = eegprism.EEGClassifier(recipe, 128, [*EIGHT[:7], "mine"]).fit(X, Y)
    assert np.isfinite(classifier.predict_proba(X)).all()
    tuned = classifier.model_.network.module.state_dict()
    body = [k for k in tuned if not k.startswith(("final_layer", "chans_id"))]
    moved = [(tuned[k] - published[k][tuple(map(slice, tuned[k].shape))]).abs().max() for k in body]
    assert 0 < max(moved) < 1e-3
    assert (name != "cbramod") == any(
        "has no use for" in line and "mine" in line for line in classifier.notices_
    )


def test_each_model_s_input_is_scaled_as_in_its_pretraining():
    names, x = ["Fp1", "F3", "C3"], noise(2, 3, 450)

    def made(model, sfreq=200):
        return FoundationInput(model).build(names, sfreq, 450)(torch.tensor(x)).numpy()

    for model in ("labram", "cbramod"):
        np.testing.assert_allclose(made(model), x[..., :400] / 100, atol=1e-6)
    cut = x[..., :448]
    z_scores = (cut - cut.mean(-1, keepdims=True)) / cut.std(-1, keepdims=True)
    np.testing.assert_allclose(made("eegpt", 256), z_scores, atol=1e-5)
    assert [f"{a}-{b}".upper() for a, b in BIOT_PAIRS] == BIOT_CHANNEL_ORDER[:16]
    pair = (x[:, 1] - x[:, 2])[:, :400]
    expected = pair / np.quantile(np.abs(pair), 0.95, axis=-1, keepdims=True)
    np.testing.assert_allclose(
        made("biot")[:, BIOT_CHANNEL_ORDER.index("F3-C3")], expected, atol=1e-5
    )
    assert not made("biot")[:, 0].any()
    with pytest.raises(InputError, match="takes 256 Hz"):
        made("eegpt")


@pytest.mark.parametrize(("name", "is_warned"), [("labram", True), ("cbramod", False)])
def test_weights_that_saw_seed_are_warned_of_on_seed(name, is_warned, tmp_path):
    seed = replace(simulated(subjects=3, trials=2), kind="SEED", with_options=None)
    notices = experiment(seed, with_weights(name, "hub", tmp_path)[0]).windows.notices
    assert any("pretrained on SEED" in notice for notice in notices) == is_warned


def test_other_names_are_mapped_with_rename(tmp_path):
    state = zoo.ShallowFBCSPNet(3, 2, 256).state_dict()
    torch.save(
        {"module." + k.replace("bnorm", "bn"): v for k, v in state.items()}, tmp_path / "a.pt"
    )
    given = {"module": "braindecode.models.ShallowFBCSPNet", "weights": str(tmp_path / "a.pt")}
    with pytest.raises(InputError, match=r"bnorm\.weight.*rename"):
        Wrapped(**given).build((3, 256), 2)
    loaded = Wrapped(**given, rename={"bn": "bnorm"}).build((3, 256), 2).module.state_dict()
    torch.testing.assert_close(loaded, state)


def test_an_electrode_without_a_position_is_named_where_it_would_give_nan():
    renderer = Raw().build(["F3", "F4", "Cz", "mine"], 128, 5)
    with pytest.raises(InputError, match="mine"):
        Wrapped("braindecode.models.DGCNN").build_for(renderer, 2)


@pytest.mark.parametrize("name", ["resnet10t.c3_in1k", "test_vit.r160_in1k"])
def test_timm_s_model_gets_the_pixels_that_timm_would_give_it(name, tmp_path):
    theirs = timm.create_model(name).eval()
    save_file(theirs.state_dict(), tmp_path / "a.safetensors")
    ours = Wrapped(f"timm/{name}", weights=str(tmp_path / "a.safetensors")).build((3, 160, 160), 2)
    images, settings = torch.randn(2, 3, 160, 160), theirs.pretrained_cfg
    scale = create_transform(160, mean=settings["mean"], std=settings["std"]).transforms[-1]
    features = theirs.forward_features(scale((0.5 + images / 6).clamp(0, 1)))
    torch.testing.assert_close(
        ours.eval().embed(images), theirs.forward_head(features, pre_logits=True)
    )


@pytest.mark.parametrize(
    ("module", "arguments", "message"),
    [
        ("timm/resnet81", {}, "Did you mean"),
        ("timm/hf-hub:timm/resnet18.a1_in1k", {}, "timm has no model"),
        ("timm/resnet18", {"pretrained": True}, "Give weights"),
    ],
)
def test_timm_downloads_only_by_weights(module, arguments, message):
    with pytest.raises(InputError, match=message):
        Wrapped(module, arguments).build((3, 32, 32), 2)


@pytest.mark.parametrize(("name", "size"), [("resnet10t", (32, 32)), ("test_vit", (64, 96))])
def test_timm_s_weights_are_fitted_to_the_images_as_by_timm_or_refused(name, size, tmp_path):
    state, path = timm.create_model(name).state_dict(), str(tmp_path / "a.safetensors")
    save_file(state, path)
    sized = {"img_size": size} if name == "test_vit" else {}
    theirs = timm.create_model(
        name, True, pretrained_cfg_overlay={"file": path}, in_chans=5, num_classes=0, **sized
    )
    ours = (
        Wrapped(f"timm/{name}", weights=path, size=size).build((5, 12, 12), 2).module.state_dict()
    )
    torch.testing.assert_close({key: ours[key] for key in theirs.state_dict()}, theirs.state_dict())
    with pytest.raises(InputError, match="lacks weights"):
        Wrapped("timm/test_resnet", weights=path).build((5, 32, 32), 2)


@pytest.mark.download
def test_the_resnet_recipe_starts_from_the_hub_and_its_checkpoint_opens_without_it(
    tmp_path, monkeypatch
):
    changes = FEW_STEPS | {"data.batch_size": 4, "data.min_batches": 1, "model.lr": 0.0}
    recipe = override(read_yaml(find_recipe("rpsd_resnet18")), changes)
    try:
        eegprism.EEGClassifier(recipe, 128, EIGHT).fit(X, Y).save(tmp_path / "model.ckpt")
    except InputError as error:
        if "could not be downloaded" not in str(error):
            raise
        pytest.skip(str(error))
    theirs = timm.create_model("resnet18.a1_in1k", pretrained=True)
    monkeypatch.setattr("huggingface_hub.hf_hub_download", None)
    ours = eegprism.load_model(tmp_path / "model.ckpt").network.module
    torch.testing.assert_close(ours.layer4[1].conv2.weight, theirs.layer4[1].conv2.weight)
