import pytest

from sievelab.supplement.credentials import redacted


@pytest.mark.parametrize(
    "text",
    [
        "s3://name:hunter2/x@bucket/file.csv",
        "https://example.invalid/x.csv?X-Amz-Signature=hunter2&b=1",
        'os.environ["AWS_SECRET_ACCESS_KEY"] = "hunter2"',
        "Sys.setenv(GITHUB_TOKEN = 'hunter2')",
        'api_key <- "hunter2"',
        "-----BEGIN PRIVATE KEY-----\nhunter2\n-----END PRIVATE KEY-----",
    ],
)
def test_a_credential_is_taken_out(text):
    assert "hunter2" not in redacted(text)


@pytest.mark.parametrize(
    "text",
    ['tokenizer = "whitespace"', 'token = os.environ["TOKEN"]', 'f"s3://{name}:{secret}@bucket"'],
)
def test_code_that_holds_none_stays_as_it_is(text):
    assert redacted(text) == text
