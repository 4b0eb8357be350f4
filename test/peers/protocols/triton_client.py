"""Scores records through Triton's own HTTP client, in binary and in JSON. Usage: HOST:PORT MODEL RECORDS_JSON"""

import json
import sys

import numpy as np
from tritonclient.http import InferenceServerClient, InferInput
from tritonclient.utils import np_to_triton_dtype

address, model, records = sys.argv[1:]
records = json.loads(records)
client = InferenceServerClient(address)
assert client.is_server_ready() and client.is_model_ready(model)


def tensor(name, binary):
    values = np.array([record[name] for record in records])
    values = values.astype(object) if values.dtype.kind == "U" else values
    return InferInput(name, [len(values)], np_to_triton_dtype(values.dtype)).set_data_from_numpy(values, binary)


names = [field["name"] for field in client.get_model_metadata(model)["inputs"]]
answers = [client.infer(model, [tensor(name, binary) for name in names]) for binary in (True, False)]
print(json.dumps([answer.as_numpy("probability").ravel().tolist() for answer in answers]))
