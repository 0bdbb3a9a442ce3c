import sys

from tests.conformance import citations, page

found = {"functions": citations.functions(), "tests": citations.tests()}
text = page.render(lambda kind, paragraph: page.most_specific(found[kind], paragraph))
page.PAGE.write_text(text, encoding="utf-8")
sys.exit("\n".join(page.gaps(found)) or None)
