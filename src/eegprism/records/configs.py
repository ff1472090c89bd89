"""Recipes, and a run folder's ``config.yaml``."""

from typing import Literal, NotRequired, TypedDict

from eegprism.core.specs import Arguments, Spec


class PreprocessingConfig(TypedDict):
    sfreq: float
    fmin: float | None
    fmax: float | None
    notch: float | None
    reference: Literal["none", "average"]
    ica: bool


class AugmentationConfig(TypedDict):
    crop: float
    mixup: float
    jitter: float


class DataConfig(TypedDict):
    """The arguments of ``EEGDataModule``."""

    renderer: Spec
    path: str | None
    label: str | None
    threshold: float | None
    subtract_baseline: bool
    channels: list[str] | None
    preprocessing: PreprocessingConfig
    window: float | None
    hop: float
    protocol: str | None
    folds: int | str | None
    fold: int | None
    train_share: float | None
    validation_share: float
    seed: int
    calibrate: bool
    channel_dropout: float
    batch_size: int
    min_batches: int
    keep_features: bool
    unlabelled: bool
    augmentation: NotRequired[AugmentationConfig]


class ClassifierConfig(TypedDict):
    """The arguments of ``Classifier``."""

    name: str | None
    components: int | None
    reduction: Literal["pca", "kernel_pca"]
    combine: Literal["concat", "pool"]
    grid: dict[str, list[object]] | None
    tuning_folds: int
    estimator: NotRequired[Arguments | None]  # a spec
    balance_classes: NotRequired[bool]
    copies: NotRequired[int]
    fixed: NotRequired[Arguments | None]


class RecipeConfig(TypedDict):
    """A recipe with its defaults filled in. ``trainer`` holds only what the recipe sets."""

    trainer: Arguments
    model: Spec
    data: DataConfig
    classifier: ClassifierConfig | None
    refit: bool
    optimizer: NotRequired[Spec | None]
    lr_scheduler: NotRequired[Spec | None]


class DataIdentity(TypedDict):
    name: str
    digest: str | list[str]


class ProtocolConfig(TypedDict):
    name: str
    folds: int | str | None
    train_share: float | None
    repeats: int
    validation_share: float
    seed: int
    fixed: NotRequired[str | None]
    fixed_by: NotRequired[str | None]


class RunConfig(TypedDict):
    """``code`` has, for each recipe, a digest of its settings, its code and the files it names."""

    command: str
    data: DataIdentity
    seed: int
    format: NotRequired[int]
    versions: NotRequired[dict[str, str]]
    protocol: NotRequired[ProtocolConfig]
    shared: NotRequired[Arguments]
    threads: NotRequired[int]
    recipes: NotRequired[dict[str, RecipeConfig]]
    code: NotRequired[dict[str, str]]
    selection: NotRequired[Arguments]
    classifier: NotRequired[ClassifierConfig]
    quick: NotRequired[bool]
    tables: NotRequired[list[str]]
