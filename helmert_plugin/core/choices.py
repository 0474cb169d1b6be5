"""The names that users choose from. Imports nothing, so that QGIS can list the algorithms without numpy or scipy."""

MODELS_2D = ("translation", "rigid", "similarity", "affine", "projective", "polynomial2", "polynomial3")
MODELS_3D = ("translation3d", "rigid3d", "similarity3d", "affine3d")
MODELS = MODELS_2D + MODELS_3D
# The models whose scale, rotation or shift can be held.
SIMILARITIES = ("similarity", "similarity3d")
ESTIMATORS = ("GMM", "GHM", "MMM", "stacking")
COVARIANCE_FAMILIES = ("gaussian", "exponential", "matern32", "matern52")
COVARIANCE_FUNCTIONS = ("auto", "none", *COVARIANCE_FAMILIES)
PRECISIONS = ("a_posteriori", "a_priori")
OUTLIER_METHODS = ("report", "snooping", "robust")
VARIANCE_COMPONENTS = ("none", "frames", "groups")
KEEPABLE = ("junctions", "straight", "right_angles")
FIXED_FRAMES = ("auto", "source", "target")
ROTATION_CONVENTIONS = ("position_vector", "coordinate_frame")

MINIMUM_POINTS = dict(zip(MODELS, (1, 2, 2, 3, 4, 6, 10, 1, 3, 3, 4)))


def dimension_of(model: str) -> int:
    return 3 if model in MODELS_3D else 2
