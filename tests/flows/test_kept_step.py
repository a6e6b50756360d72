import base64

from hypothesis import given
from hypothesis import strategies as st

from flows._state.kept_step import KeptStep

segments = st.binary(max_size=40).map(lambda data: base64.urlsafe_b64encode(data).decode().rstrip("="))


@given(st.one_of(st.text(), st.text("Az09+/-_=.\n"), st.lists(segments).map(".".join)))
def test_any_auth_id_comes_back_as_it_was(auth_id):
    step = {"authId": auth_id, "callbacks": [{"type": "NameCallback", "_id": 0}], "header": "é"}

    assert list(KeptStep(KeptStep(step).packed).raw.items()) == list(step.items())


def test_a_jwts_payload_is_stored_decoded():
    assert len(KeptStep({"authId": f"head.{'a_b-' * 1000}c.signature"}).packed) < 3100
