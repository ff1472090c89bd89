import pytest
import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import ModelCheckpoint
from torch.testing import assert_close
from torch.utils.data import DataLoader, TensorDataset

from eegprism import models
from eegprism.runs.devices import quiet_lightning

IMAGES = torch.randn(16, 2, 4, 4, generator=torch.Generator().manual_seed(0))
LABELS = (torch.arange(16) % 4 == 0).long()


class Steps(Callback):
    def __init__(self):
        self.states = []

    def on_train_batch_start(self, trainer, network, *_):
        self.states.append({name: value.clone() for name, value in network.state_dict().items()})

    def on_train_end(self, trainer, network):
        self.on_train_batch_start(trainer, network)


def trained(*callbacks, resume=None, **arguments):
    torch.manual_seed(0)
    network = models.RpsdCnn((2, 2), kernel=3, lr=0.05, **arguments)
    trainer = Trainer(
        max_epochs=4,
        accelerator="cpu",
        logger=False,
        callbacks=list(callbacks),
        enable_progress_bar=False,
        enable_model_summary=False,
        enable_checkpointing=any(isinstance(each, ModelCheckpoint) for each in callbacks),
    )
    with quiet_lightning():
        trainer.fit(network, DataLoader(TensorDataset(IMAGES, LABELS), 8), ckpt_path=resume)
    return network


def test_training_ends_on_the_mean_of_the_last_steps_even_after_a_resume(tmp_path):
    trained(steps := Steps())
    keeper = ModelCheckpoint(tmp_path, "{epoch}", save_top_k=-1)
    averaged = trained(keeper, average_last=0.5).state_dict()
    resumed = trained(resume=tmp_path / "epoch=2.ckpt", average_last=0.5).state_dict()
    for name in ("head.1.weight", "body.1.running_var"):
        mean = torch.stack([state[name] for state in steps.states[-4:]]).mean(0)
        assert not torch.allclose(mean, steps.states[-1][name])
        assert_close(averaged[name], mean)
        assert_close(resumed[name], mean)


@pytest.mark.parametrize(("balance", "weights"), [(True, [2 / 3, 2]), (False, [1, 1])])
def test_class_weights_follow_the_switch(balance, weights):
    assert trained(balance_classes=balance).class_weights.tolist() == pytest.approx(weights)


@pytest.mark.parametrize("knows", [True, False])
def test_only_a_network_that_knows_its_channels_tells_equal_images_apart(knows):
    torch.manual_seed(0)
    network = models.Lstm(channel_identity=knows).build((2, 4, 4), 2)
    optimiser = torch.optim.Adam(network.parameters(), 0.1)
    network.loss(IMAGES, LABELS).backward()
    optimiser.step()
    first, second = network.embed(IMAGES[:, :1].expand(-1, 2, -1, -1)).unbind(1)
    assert torch.allclose(first, second, atol=1e-5) != knows
