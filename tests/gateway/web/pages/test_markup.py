"""AM's texts, which administrators write as HTML. In Chromium."""

from playwright.async_api import expect

from gateway.documents.journeys import Export
from gateway.sandbox.journeys.builder import Builder
from tests.support.browser import IN_BROWSER, PHONE

pytestmark = IN_BROWSER

TERMS = f"""<h1>Preise</h1>
<p style="color: red">Geb&uuml;hr: 5 &euro;, laut
<a href="/legal/fees?a=1&style=print">Verzeichnis</a> und <a href="#two">Punkt 2</a>.</p>
<h4>Mehr</h4>
<ol start="3" type="a">
  <li>Eins<sup>1</sup></li>
  <li id="two"><del>Zwei</del> <a href="mailto:a@example.com">Post</a></li>
</ol>
<table><tr><th>Art</th><th>Preis</th></tr><tr><td colspan="2">{"Kontoführung" * 9}</td></tr></table>"""

# Each with what is left to read.
RUNNABLE = {
    "<script>ran()</script>a": "a",
    "<img src=/seen onerror=ran() alt=b>": "b",
    '<a href=" jaVa\tscript&colon;ran()">c</a>': "c",
    '<a href="data:text/html,a">d</a><a href="myapp:pay">e</a>': "de",
    "<p onclick=ran() id=stage class=primary style='background: url(/seen)'>f</p>": "f",
    "<svg onload=ran()><a href=/seen>no</a></svg>g": "g",
    "<iframe src=/seen></iframe><object data=/seen></object><embed src=/seen>k": "k",
    "<style>@import '/seen';</style><link rel=stylesheet href=/seen><base href=/seen>h": "h",
    "<meta http-equiv=refresh content='0;url=/seen'><video src=/seen poster=/seen>i</video>": "i",
    "<form action=/seen><input name=password type=password autofocus><button>j</button></form>": "j",
    "<FORM><input name=childNodes><input name=getAttribute>l</FORM>": "l",
    "<math><mtext><table><mglyph><style><img src=/seen onerror=ran()></style></table></math>": None,
    '<noscript><p title="</noscript><img src=/seen onerror=ran()>"></noscript>': None,
}
PLAIN = [
    "Write to <help@example.com> or <https://example.com/?a=1&region=2&copy=3>",
    "1 < 2 & 3 > 2, a<b, R&D, <your name>, &nonsense;",
    "Never paste <script> or <!-- here, and read on",
    "One line\nand another",
]


def messages(texts):
    return [{"type": "message", "text": text, "level": "info"} for text in texts]


async def test_terms_keep_their_letters_lists_tables_and_links(site, tab, visitor):
    await tab.set_viewport_size(PHONE)
    consent = {"type": "boolean", "label": 'Gem&auml;&szlig; <a href="https://example.com/a">Hinweis</a>'}
    options = [{"id": "1", "label": "B&uuml;ro <b>"}]
    choice = {"type": "choice", "label": "F&uuml;r", "options": options}

    await visitor.is_shown({"type": "terms", "text": TERMS, "version": "1"}, consent, choice, kind="terms")

    await visitor.sees("Terms and conditions", checked=True)
    terms = tab.get_by_role("region")
    assert await terms.locator("p").inner_text() == "Gebühr: 5 €, laut Verzeichnis und Punkt 2."
    assert await terms.locator("h2, h3, [start='3'][type=a] li, sup, del, th").all_inner_texts() == [
        *("Preise", "Mehr", "Eins1", "1", "Zwei Post", "Zwei", "Art", "Preis")
    ]
    await expect(terms.get_by_role("cell")).to_have_attribute("colspan", "2")
    await expect(terms.get_by_role("link", name="Post")).to_have_attribute("href", "mailto:a@example.com")
    await expect(tab.get_by_label("Gemäß Hinweis")).to_be_visible()
    await expect(tab.get_by_role("link", name="Hinweis")).to_have_attribute("href", "https://example.com/a")
    await expect(tab.get_by_role("group", name="Für").get_by_label("Büro <b>")).to_be_visible()
    await terms.get_by_role("link", name="Punkt 2").click()
    await expect(tab.locator(":focus")).to_have_text("Zwei Post")
    async with tab.context.expect_page() as opened:
        await terms.get_by_role("link", name="Verzeichnis").click()
    await expect(await opened.value).to_have_url(f"{site.url}/legal/fees?a=1&style=print")
    await visitor.arrives("/login")


async def test_nothing_that_can_run_or_load_is_kept_and_plain_text_stays_whole(tab, visitor):
    requests = []
    tab.on("request", lambda request: requests.append(request.url))

    await visitor.is_shown(*messages([*PLAIN, *RUNNABLE]))

    await visitor.sees("Before you go on")
    expected = [*PLAIN, *filter(None, RUNNABLE.values())]
    assert (await tab.locator(".prose").all_inner_texts())[: len(expected)] == expected
    kept = await tab.locator(".prose *").evaluate_all(
        "(all) => all.flatMap((each) => [each.localName, ...each.getAttributeNames()])"
    )
    assert set(kept) <= {"span", "p", "table", "div", "class", "tabindex"}
    await expect(tab.locator(".prose [class]:not(.table)")).to_have_count(0)
    assert [url for url in requests if "seen" in url] == []


async def test_a_page_nodes_texts_are_shown_without_links_into_ams_own_page(site, tab, visitor):
    tree = Builder("only")
    text = 'Read <a href="https://example.com/a">this</a><br><b>1 &lt; 2</b> &#x1F642;'
    links = 'Hello<br>New here? <a href="#/service/Registration">Join</a>'
    children = {"UsernameCollector": {}, "PasswordCollector": {}, "Message": {"message": {"en": text}}}
    texts = {"pageHeader": {"en": "<h2>Gr&uuml;ezi</h2>"}, "pageDescription": {"en": links}}
    tree.page("login", children, {"true": "failure"}, **texts)
    site.run_journey(Export({"only": tree.build()}))

    await visitor.open()

    await visitor.sees("Grüezi")
    assert await tab.locator(".prose").all_inner_texts() == ["Hello", "Read this\n1 < 2 \U0001f642"]


async def test_an_issuers_name_reaches_the_app_whole(site, tab, visitor):
    tree = Builder("enrol")
    tree.page("login", {"UsernameCollector": {}, "PasswordCollector": {}}, "check")
    tree.decide("check", "DataStoreDecision", "enrol", "failure")
    tree.add("enrol", "OathRegistration", {"successOutcome": "success"}, issuer="Büro Bank")
    site.run_journey(Export({"enrol": tree.build()}))

    await visitor.start("otp")

    address = await tab.get_by_role("link", name="Open the app").get_attribute("href")
    assert address.count("B%C3%BCro%20Bank") == 2
