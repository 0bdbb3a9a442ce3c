"""The side menu and the site's URLs, both gathered from the modules that hold the pages."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from django.urls import URLPattern, URLResolver, resolve, reverse

from registers.access import SIGNED_IN, Rule, rule_of
from registers.actors import Actor
from registers.pages.common import short_menus

SECTIONS = ("", "Results", "Registers", "Trading", "Reports", "Standing data", "Account", "About")
#: The roles that hold no energy and pay no Trading Charges.
AGENTS = ("data_service", "distributor")


@dataclass(frozen=True)
class MenuItem:
    """A link under More, and in the menu of the roles that `short_menus` gives it to.

    It is shown to those whom its page's access rule admits. `shown_to` narrows that to those for
    whom the page can hold something, and stands in for the rule of a page that is not ours.
    `count` gives a number to show beside the label.
    """

    label: str
    url_name: str
    section: str = ""
    order: int = 50
    args: tuple[str, ...] = ()
    shown_to: Callable[[Actor], bool] | None = None
    count: Callable[[Actor], int] | None = None

    @cached_property
    def url(self) -> str:
        return reverse(self.url_name, args=self.args)

    @cached_property
    def rule(self) -> Rule:
        return rule_of(resolve(self.url).func) or SIGNED_IN

    def suits(self, actor: Actor | None) -> bool:
        if not self.rule.allows(actor):
            return False
        return self.shown_to is None or (actor is not None and self.shown_to(actor))


_ITEMS: dict[str, list[MenuItem]] = {}


def gather(package_name: str) -> list[URLPattern | URLResolver]:
    """The `urlpatterns` of the modules in and below a package. Their `MENU` lists join the menu."""
    patterns: list[URLPattern | URLResolver] = []
    for found in pkgutil.iter_modules(import_module(package_name).__path__):
        if found.name != "urls":
            module = import_module(f"{package_name}.{found.name}")
            if found.ispkg and not hasattr(module, "urlpatterns"):
                patterns += gather(module.__name__)
            patterns += getattr(module, "urlpatterns", [])
            _ITEMS[module.__name__] = getattr(module, "MENU", [])
    return patterns


def menu_for(actor: Actor | None) -> dict[str, list[MenuItem]]:
    """The links that suit an actor, by section."""
    suited = [item for items in _ITEMS.values() for item in items if item.suits(actor)]
    suited.sort(key=lambda item: (SECTIONS.index(item.section), item.order, item.label))
    menu: dict[str, list[MenuItem]] = {}
    for item in suited:
        menu.setdefault(item.section, []).append(item)
    return menu


def short_menu(actor: Actor | None, menu: dict[str, list[MenuItem]]) -> list[MenuItem]:
    """The actor's own few of the links that suit it. A stranger has few enough to see them all."""
    items = {item.label: item for section in menu.values() for item in section}
    if actor is None:
        return list(items.values())
    return [items[label] for label in short_menus.labels_for(actor, set(items))]


def has_role_besides(*roles: str) -> Callable[[Actor], bool]:
    """A `shown_to` for a page that holds nothing for these roles."""
    return lambda actor: actor.is_bscco or bool(actor.roles.difference(roles))
