import socket

import pytest
import torch
import torchvision
from torch import nn
from torch.testing import assert_close

import eegprism
from eegprism import InputError, render
from eegprism.models import Wrapped
from eegprism.training.recipe import load_recipe
from tests.own_parts import TinyNet, recipe, spec
from tests.studies import experiment

RESNET = "torchvision.models.resnet18"


class Asking(nn.Module):
    def __init__(self, n_chans, n_times, num_classes, sfreq, input_window_seconds, chs_info):
        super().__init__()
        self.given = (n_chans, n_times, num_classes, sfreq, input_window_seconds)
        self.places = {channel["ch_name"]: channel["loc"][:3] for channel in chs_info}
        self.last = nn.Linear(n_chans, num_classes)

    def forward(self, images):
        return self.last(images.mean(-1))


def test_shape_arguments_come_from_the_data():
    module = Wrapped(Asking).build_for(render.Raw().build(["T7", "T8"], 128, 256), 3).module
    assert module.given == (2, 256, 3, 128, 2.0)
    assert module.places["T7"][0] < 0 < module.places["T8"][0]


def test_the_embedding_is_the_input_of_the_last_linear_layer_or_of_a_named_one():
    arguments, images = {"activation": "torch.nn.Tanh"}, torch.randn(3, 4, 5)
    network = Wrapped(TinyNet, arguments).build((4, 5), 2)
    assert_close(network.embed(images), network.module.body[1](images.flatten(1)).tanh())
    assert_close(network.classify(network.embed(images)), network.module(images))
    named = Wrapped(TinyNet, embedding_layer="body.2").build((4, 5), 2)
    assert_close(named.embed(images), named.module.body[1](images.flatten(1)))
    assert_close(named.embed_and_classify(images)[1], named.module(images))


def test_a_backbone_starts_from_a_local_file_and_its_frozen_layers_stay(strong, tmp_path):
    source = torchvision.models.resnet18().eval()
    torch.save(source.state_dict(), weights := tmp_path / "resnet.pt")
    grey = torch.randn(2, 1, 16, 16)
    network = Wrapped(RESNET, weights=str(weights)).build((5, 16, 16), 2).eval()
    source.fc = nn.Identity()
    assert_close(
        network.embed(grey.expand(-1, 5, -1, -1)),
        source(grey.expand(-1, 3, -1, -1)),
        atol=1e-4,
        rtol=1e-4,
    )

    model = spec("eegprism.models.Wrapped", module=RESNET, weights=str(weights), freeze=["layer*"])
    # The last of 120 training windows would be a batch of its own, which batch norm cannot take.
    data = {"renderer": spec("eegprism.render.RpsdMap", side=8), "batch_size": 119}
    made = experiment(strong, recipe(model, data=data, trainer={"max_epochs": 1}))
    assert len(made.splits[0].train) == 120
    assert "cannot check" in made.windows.notices[-1]
    made.fit(made.splits[0]).model.save(tmp_path / "model.ckpt")
    weights.unlink()
    trained = eegprism.load_model(tmp_path / "model.ckpt").network.module
    assert_close(trained.layer2.state_dict(), source.layer2.state_dict(), atol=0, rtol=0)
    assert not torch.equal(trained.bn1.weight, source.bn1.weight)


def test_images_are_resized_as_torchvision_does():
    images = torch.randn(2, 4, 9)
    network = Wrapped(TinyNet, size=(2, 3)).build((4, 9), 2)
    assert_close(network(images), network.module(torchvision.transforms.Resize((2, 3))(images)))


class Downloading(TinyNet):
    def __init__(self, port, **shapes):
        socket.create_connection(("127.0.0.1", port)).close()


@pytest.fixture(scope="module")
def checkpoint(strong):
    made = experiment(strong, recipe(spec("eegprism.models.Wrapped", module=TinyNet)))
    return made.fit(made.splits[0]).model


def test_a_checkpoint_calls_no_function_and_downloads_nothing(checkpoint, tmp_path):
    checkpoint.save(path := tmp_path / "model.ckpt")
    saved, target = torch.load(path, weights_only=True), str(tmp_path / "made")
    saving = spec("torch.save", obj=1, f=target)
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = {"port": server.getsockname()[1]}
        for module, arguments, message in (
            ("os.mkdir", {"path": target}, "part of Python"),
            ("torch.save", saving["init_args"], "never called"),
            ("tests.own_parts.TinyNet", {"width": saving}, "is not a Module"),
            (RESNET, {"weights": "DEFAULT"}, "would download"),
            (f"{__name__}.Downloading", port, "tried to download"),
        ):
            saved["eegprism"]["network"]["init_args"] |= {"module": module, "arguments": arguments}
            torch.save(saved, path)
            for load in (eegprism.load_model, Wrapped.load_from_checkpoint):
                with pytest.raises(InputError, match=message):
                    load(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Wrapped(TinyNet(4, 5, 2)), "each fold needs a fresh one"),
        (lambda: Wrapped(TinyNet, {"n_outputs": 3}), "the data has 2 classes"),
        (lambda: Wrapped(TinyNet, {"n_times": 6}), r"cannot take images of the shape \(4, 5\)"),
        (lambda: Wrapped(nn.Flatten), "2 logits are needed"),
        (lambda: Wrapped(TinyNet, freeze=["*"]), "nothing to train"),
        (lambda: Wrapped(TinyNet, embedding_layer="lats"), "Did you mean 'last'"),
        (lambda: Wrapped(TinyNet, weights="nowhere.pt"), "nowhere.pt is not a file"),
    ],
)
def test_a_module_that_cannot_work_is_explained(make, message):
    with pytest.raises(InputError, match=message):
        make().build((4, 5), 2)


def test_weights_that_do_not_fit_or_would_lose_their_record_are_refused(checkpoint, tmp_path):
    torch.save(TinyNet(4, 6, 2).state_dict(), tmp_path / "other.pt")
    checkpoint.save(tmp_path / "model.ckpt")
    for name, message in (("other.pt", "body.1.weight"), ("model.ckpt", "start_from")):
        with pytest.raises(InputError, match=message):
            Wrapped(TinyNet, weights=str(tmp_path / name)).build((4, 5), 2)
    with pytest.raises(InputError, match="weights would be lost"):
        load_recipe(recipe(checkpoint.network))
