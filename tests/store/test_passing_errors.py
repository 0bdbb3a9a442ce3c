import errno

import pytest
from botocore import exceptions
from s3fs.errors import translate_boto_error

from registers import file_systems, patience


def answered(status, code):
    said = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
    return translate_boto_error(exceptions.ClientError(said, "GetObject"))


@pytest.mark.parametrize(
    ("error", "passes"),
    [
        (answered(503, "SlowDown"), True),
        (answered(500, "InternalError"), True),
        (answered(502, "502"), True),
        (answered(400, "RequestTimeout"), True),
        (exceptions.EndpointConnectionError(endpoint_url="here"), True),
        (exceptions.ReadTimeoutError(endpoint_url="here"), True),
        (ConnectionResetError(), True),
        (answered(404, "NoSuchKey"), False),
        (answered(403, "InvalidAccessKeyId"), False),
        (answered(507, "XMinioStorageFull"), False),
        (exceptions.NoCredentialsError(), False),
        (exceptions.SSLError(endpoint_url="here", error="not trusted"), False),
        (OSError(errno.ENOSPC, "No space left on device"), False),
    ],
)
def test_only_an_error_that_may_pass_is_tried_again(error, passes, monkeypatch):
    monkeypatch.setattr(patience, "FIRST_PAUSE", 0)
    errors = [error]

    def work():
        if errors:
            raise errors.pop()
        return "done"

    if passes:
        assert file_systems.patiently(work) == "done"
    else:
        with pytest.raises(type(error)):
            file_systems.patiently(work)
