"""The guard and the checkpoint hold however a subclass overrides Lightning's hooks."""

import copy
import functools
import pickle

import pytest
import torch
from pytorch_lightning import LightningModule
from torch.utils.data import DataLoader, TensorDataset

from eegprism import InputError, models
from tests.models.test_provenance import OTHER, data, score, trainer
from tests.own_parts import Perceptron

pytestmark = pytest.mark.filterwarnings("ignore")


class Hooks:
    """No ``super()``, and each hook needs what eegprism's part has made."""

    def setup(self, stage):
        self.stages = [*getattr(self, "stages", []), (stage, self.head.out_features)]

    def on_save_checkpoint(self, checkpoint):
        checkpoint["note"] = checkpoint["eegprism"]["format"]

    def on_load_checkpoint(self, checkpoint):
        self.loaded = (checkpoint["note"], self.head.out_features)


class LightningHooks(LightningModule):
    setup = Hooks.setup
    on_save_checkpoint = Hooks.on_save_checkpoint
    on_load_checkpoint = Hooks.on_load_checkpoint


class MixinBefore(Hooks, Perceptron):
    def configure_callbacks(self):
        return []


class MixinAfter(Perceptron, LightningHooks):
    pass


class CallsAnotherObjects(Perceptron):
    def setup(self, stage):
        Hooks.setup(self, stage)

    def on_save_checkpoint(self, checkpoint):
        Hooks.on_save_checkpoint(self, checkpoint)

    def on_load_checkpoint(self, checkpoint):
        Hooks.on_load_checkpoint(self, checkpoint)


class CallsSuper(MixinAfter):
    def setup(self, stage):
        super().setup(stage)

    def on_save_checkpoint(self, checkpoint):
        super().on_save_checkpoint(checkpoint)

    def on_load_checkpoint(self, checkpoint):
        super().on_load_checkpoint(checkpoint)


class Decorated(Perceptron):
    setup = torch.no_grad()(Hooks.setup)
    on_save_checkpoint = functools.partialmethod(Hooks.on_save_checkpoint)


Decorated.on_load_checkpoint = Hooks.on_load_checkpoint  # as a class decorator would


@pytest.mark.parametrize(
    "kind", [MixinBefore, MixinAfter, CallsAnotherObjects, CallsSuper, Decorated]
)
def test_an_override_runs_once_after_ours_and_the_guard_holds(kind, tmp_path):
    (fitting := trainer()).fit(network := kind(), datamodule=data())
    fitting.save_checkpoint(path := tmp_path / "model.ckpt", weights_only=True)
    assert network.stages == [("fit", 2)]
    restored = kind.load_from_checkpoint(path)
    assert restored.loaded == (3, 2)
    for leaking, given in ((network, {}), (restored, {}), (kind(), {"ckpt_path": path})):
        with pytest.raises(InputError, match="fitted on people"):
            score(leaking, datamodule=data(fold=1), **given)


@pytest.mark.parametrize("before", [None, 3], ids=["make_layers fails", "make_layers succeeds"])
def test_what_an_override_sets_before_super_reaches_the_layers(before, tmp_path):
    class Widening(Perceptron):
        def __init__(self):
            super().__init__(width=before)

        def setup(self, stage):
            self.width = 7
            super().setup(stage)

        def on_load_checkpoint(self, checkpoint):
            self.width = len(checkpoint["state_dict"]["body.bias"])
            super().on_load_checkpoint(checkpoint)

    for network in (plain := Perceptron(width=7), widened := Widening()):
        torch.manual_seed(0)
        (fitting := trainer()).fit(network, datamodule=data())
    assert torch.equal(widened.body.weight, plain.body.weight)
    fitting.save_checkpoint(path := tmp_path / "model.ckpt", weights_only=True)
    assert torch.equal(Widening.load_from_checkpoint(path).body.weight, plain.body.weight)
    with pytest.raises(InputError, match="fitted on people"):
        score(widened, datamodule=data(fold=1))


def test_layers_that_an_override_builds_before_super_are_kept():
    class ThreeClasses(Perceptron):
        def setup(self, stage):
            self.build((5,), 3)
            super().setup(stage)

    loader = DataLoader(TensorDataset(torch.rand(8, 5), torch.arange(8) % 2), batch_size=4)
    trainer().fit(network := ThreeClasses(), loader)
    assert network.head.out_features == 3


def test_our_error_is_shown_and_not_the_one_that_it_causes_in_an_override():
    with pytest.raises(InputError, match="no layers yet"):
        trainer().predict(MixinBefore(), DataLoader(torch.rand(8, 5)))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda given: pickle.loads(pickle.dumps(given))])
def test_the_hooks_of_a_copy_act_on_the_copy(clone):
    original = MixinBefore()
    trainer().fit(network := clone(original), datamodule=data())
    assert network.provenance.is_trained and original.image_shape is None


def test_setting_up_the_data_or_an_inner_network_leaves_the_networks_scaling():
    class SetsUpOthers(Perceptron):
        def setup(self, stage):
            self.trainer.datamodule.setup(stage)
            self.inner.setup(stage)

    network = SetsUpOthers()
    network.inner = Perceptron()
    trainer().fit(network, datamodule=(first := data()))
    score(network, datamodule=(second := data(OTHER)))
    assert network.inner.image_shape == (8, 5)
    assert torch.equal(second.renderer.statistics, first.renderer.statistics)


def test_an_autoencoder_whose_setup_is_replaced_is_still_pretrained_from_a_plain_loader():
    class Counting(Hooks, models.StackedAutoencoder):
        def pretrain(self, inputs, batch_size):
            self.pretrained_on = len(inputs)

    loader = DataLoader(TensorDataset(torch.rand(8, 5), torch.arange(8) % 2), batch_size=4)
    trainer().fit(network := Counting(), loader)
    assert network.pretrained_on == 8
