from tests.support.manual import PAGES, TABLE, regenerated


def test_the_tables_of_flags_and_keys_are_those_of_the_code():
    pages = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
    assert TABLE.search(pages["study.md"])
    assert TABLE.search(pages["stream.md"])
    assert [name for name, text in pages.items() if regenerated(text) != text] == [], "python -m tests.support.manual"
