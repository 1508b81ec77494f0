"""Any scenario as a Gymnasium environment. Importing this module registers it as `Shelf-v0`.

`gymnasium.make("perishable.gym:Shelf-v0", scenario=...)` gives a `ShelfEnv`, and `make_vec` a `ShelfVectorEnv`.
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        "perishable.gym needs Gymnasium: pip install 'perishable[gym]'", name=error.name
    ) from None

from .environments import ShelfEnv, ShelfVectorEnv

__all__ = ["ShelfEnv", "ShelfVectorEnv"]

gymnasium.register(
    "Shelf-v0",
    entry_point=f"{__name__}:ShelfEnv",
    vector_entry_point=f"{__name__}:ShelfVectorEnv",
    # The environment makes these checks itself, and their wrappers would add a fifth to each step.
    order_enforce=False,
    disable_env_checker=True,
)
