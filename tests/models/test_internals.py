"""Each test is named after a private name of Lightning's. If it fails, an upgrade changed that."""

import pytest
import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.cli import LightningCLI
from pytorch_lightning.plugins.environments import SLURMEnvironment
from torch.utils.data import DataLoader

from eegprism.models.lightning import internals
from tests.models.test_provenance import trainer

pytestmark = pytest.mark.filterwarnings("ignore")


class Probe(LightningModule):
    """Runs under every command of a trainer, and owes nothing to eegprism."""

    def __init__(self, width: int = 1):
        super().__init__()
        self.width = width

    def training_step(self, batch):
        pass

    def configure_optimizers(self):
        pass

    validation_step = test_step = predict_step = training_step


def loader():
    return DataLoader(torch.ones(1))


def test_apply_batch_transfer_handler_sees_every_batch():
    class Doubling(internals.BatchCompletingModule):
        def complete_batch(self, batch):
            return 2 * batch

        def predict_step(self, batch):
            return batch

    assert trainer().predict(Doubling(), loader()) == [2]


@pytest.mark.parametrize(
    ("command", "stages"),
    [
        ("fit", ["train", "validation"]),
        ("fit", ["train"]),
        ("validate", ["validation"]),
        ("test", ["test"]),
        ("predict", ["predict"]),
    ],
)
def test_data_source_of_a_loop_has_its_loader_during_setup(command, stages):
    class Looking(Probe):
        def setup(self, stage):
            self.given = [internals.given_data(self.trainer, name) for name in stages]
            self.loaders = [internals.loaders_of(self.trainer, name) for name in stages]
            self.validation = internals.loaders_of(self.trainer, "validation")

    loaders = [loader() for _ in stages]
    getattr(trainer(), command)(module := Looking(), *loaders)
    assert module.given == module.loaders == loaders
    assert (module.validation is not None) == ("validation" in stages)


def test_results_of_the_trainer_are_keyed_by_current_fx_name():
    class Replacing(Probe):
        def on_validation_epoch_end(self):
            self.log("score", 1.0)
            internals.forget_logged(self, "score")
            self.log("score", 3.0)

    assert trainer().validate(Replacing(), loader(), verbose=False) == [{"score": 3}]


def test_collect_init_args_ends_with_the_most_derived_constructor():
    class Parent:
        def __init__(self, fixed, passed_on):
            super().__init__()
            self.arguments = internals.outermost_arguments(Parent)

    class Child(Parent):
        def __init__(self, added=1, **kwargs):
            super().__init__(fixed=0, **kwargs)

    assert Child(passed_on=2).arguments == {"added": 1, "passed_on": 2}


def test_class_path_and_instantiator_are_what_lightning_reads_back(tmp_path):
    spec = {"class_path": f"{__name__}.Probe", "init_args": {"width": 7}}
    (fitting := trainer()).validate(Probe(), loader(), verbose=False)
    fitting.save_checkpoint(path := tmp_path / "probe.ckpt")
    torch.save(torch.load(path) | {"hyper_parameters": internals.cli_hyperparameters(spec)}, path)

    class WithoutRunning(LightningCLI):
        def test(self, **_):
            pass

    arguments = ["test", "--model", spec["class_path"], "--ckpt_path", str(path)]
    cli = WithoutRunning(
        LightningModule, subclass_mode_model=True, seed_everything_default=False, args=arguments
    )
    assert cli.model.width == 7


def test_validate_srun_variables_is_what_refuses_a_batch_script_with_several_tasks(monkeypatch):
    monkeypatch.setenv("SLURM_NTASKS", "4")
    monkeypatch.delenv("SLURM_NTASKS_PER_NODE", raising=False)
    with pytest.raises(RuntimeError, match="ntasks"):
        SLURMEnvironment()
    assert internals.OneProcessOnSlurm().world_size() == 1
