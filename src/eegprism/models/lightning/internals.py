"""Every use of a private name of Lightning's."""

from pytorch_lightning.plugins.environments import SLURMEnvironment


class OneProcessOnSlurm(SLURMEnvironment):
    """A batch script is one process, however many tasks it was given. It can still be requeued."""

    @staticmethod
    def _validate_srun_variables() -> None:
        pass

    def validate_settings(self, num_devices: int, num_nodes: int) -> None:
        pass

    def world_size(self) -> int:
        return 1
