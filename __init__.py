"""Footfall: animal gaits from footage. Importable without Blender; `footfall.api` is the public interface."""


def register() -> None:
    from . import registration

    registration.register()


def unregister() -> None:
    from . import registration

    registration.unregister()
