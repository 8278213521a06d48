"""What every spread can do."""

from abc import ABC, abstractmethod

from jax import Array


class Spread(ABC):
    """The linear map from the LEDs' drive to the light behind the panel."""

    @property
    @abstractmethod
    def grid(self) -> tuple[int, int]:
        """Rows and columns of the drive. LEDs on no plain grid count as one row."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """Height and width of the light."""

    @abstractmethod
    def at(self, ys: Array, xs: Array) -> "Spread":
        """The spread over some rows and columns of the picture only."""

    @abstractmethod
    def diffuse(self, drive: Array) -> Array:
        """(..., rows, columns) LED drive to (..., height, width) light."""

    @abstractmethod
    def adjoint(self, image: Array) -> Array:
        """The adjoint of `diffuse`: each LED's share of a (..., height, width) image, summed."""

    def interpolate(self, values: Array) -> Array:
        """(rows, columns) values from 0 to 1, one for each LED, as their mean around each pixel.

        This default holds where the shares sum to 1 everywhere.
        """
        return self.diffuse(values)

    def collect(self, image: Array) -> Array:
        """The former name of `adjoint`."""
        return self.adjoint(image)

    def __init_subclass__(cls) -> None:
        if "collect" in vars(cls) and "adjoint" not in vars(cls):
            cls.adjoint = cls.collect  # type: ignore[method-assign]
