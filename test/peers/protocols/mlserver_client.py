"""Scores a data frame through MLServer's own pandas codec and types. Usage: URL MODEL RECORDS_JSON"""

import json
import sys
from urllib.request import Request, urlopen

import pandas as pd
from mlserver.codecs import PandasCodec
from mlserver.types import InferenceResponse, MetadataModelResponse, MetadataServerResponse

url, model, records = sys.argv[1:]
MetadataServerResponse.model_validate_json(urlopen(f"{url}/v2").read())
MetadataModelResponse.model_validate_json(urlopen(f"{url}/v2/models/{model}").read())

frame = pd.DataFrame(json.loads(records))
# The codec knows numpy's types only.
frame = frame.astype({name: object for name in frame.select_dtypes(exclude="number")})
body = PandasCodec.encode_request(frame, use_bytes=False).model_dump_json().encode()
answer = urlopen(Request(f"{url}/v2/models/{model}/infer", body, {"Content-Type": "application/json"})).read()
print(json.dumps(PandasCodec.decode_response(InferenceResponse.model_validate_json(answer)).to_dict("records")))
