"""The formats last: the schemas are current, and records of format 1 still open and verify."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import specreg
from specreg import procedures
from specreg.audit.schemas import schema_texts
from specreg.spec.schema import SCHEMAS

KEPT = Path(__file__).parent / "format-1"


def validator(name):
    schema = json.loads((SCHEMAS / name).read_text(encoding="utf-8"))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_the_schemas_are_current():
    for name, text in schema_texts().items():
        assert (SCHEMAS / name).read_text(encoding="utf-8") == text, "run scripts/write-schemas"


def test_the_schema_accepts_a_result_and_refuses_a_wrong_one(result):
    plain, schema = result.to_dict(), validator("result.schema.json")
    schema.validate(plain)
    plain["result"]["models"][0]["coefficients"]["intercept"]["estimate"] = "large"
    assert [error.validator for error in schema.iter_errors(plain)] == ["type"]


@pytest.mark.parametrize("procedure", procedures.NAMES)
def test_a_kept_record_opens_and_verifies(procedure):
    """If this fails, mend the code: a reviewer somewhere holds such a record."""
    record = KEPT / procedure
    for name in ("manifest", "result"):
        validator(f"{name}.schema.json").validate(json.loads((record / f"{name}.json").read_text()))
    kept, found = specreg.load(record), specreg.verify(record)
    assert found.passed, found.failure
    assert kept.procedure == procedure
    assert "could not be drawn" not in kept.to_html()
    assert all("note" in change for change in specreg.diff(record, found.result).conclusion)
