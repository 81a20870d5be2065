"""Builds SDF elements."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from prism_ros.world.frames import Pose

Value = str | float | tuple[float, ...]
Colour = tuple[float, float, float]


def element(tag: str, *children: Element, name: str = "", **values: Value) -> Element:
    """Return `<tag name=...>`, holding one element for each of `values` and then `children`."""
    made = Element(tag, {"name": name} if name else {})
    made.extend([leaf(key, value) for key, value in values.items()])
    made.extend(children)
    return made


def leaf(tag: str, value: Value) -> Element:
    made = Element(tag)
    if isinstance(value, str | bool):
        made.text = value if isinstance(value, str) else str(value).lower()
    else:
        numbers = value if isinstance(value, tuple) else (value,)
        made.text = " ".join(f"{number + 0.0:.10g}" for number in numbers)
    return made


def placed(pose: Pose, z_m: float = 0.0) -> tuple[float, ...]:
    """Return the six numbers of an SDF pose."""
    return pose.x, pose.y, z_m, 0.0, 0.0, pose.yaw


def geometry(shape: str, **sizes: Value) -> Element:
    made = element(shape)
    made.extend([leaf(key, value) for key, value in sizes.items()])
    return element("geometry", made)


def visual(name: str, shape: Element, pose: tuple[float, ...], colour: Colour) -> Element:
    material = element("material", ambient=(*colour, 1.0), diffuse=(*colour, 1.0))
    return element("visual", shape, material, name=f"{name}_visual", pose=pose)


def collision(name: str, shape: Element, pose: tuple[float, ...], friction: float = 1.0) -> Element:
    surface = element("surface", element("friction", element("ode", mu=friction, mu2=friction)))
    return element("collision", shape, surface, name=name, pose=pose)


def system(name: str, settings: Iterable[tuple[str, Value]] = ()) -> Element:
    """Return the plugin element of one of Gazebo's own systems, such as `DiffDrive`."""
    library = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    plugin = Element("plugin", filename=f"gz-sim{library}-system", name=f"gz::sim::systems::{name}")
    plugin.extend([leaf(key, value) for key, value in settings])
    return plugin
