"""Scores records with exported models in onnxruntime. Reads a JSON list of {path, records}, and prints the answers."""

import json
import sys

import numpy as np
import onnx
import onnxruntime


def column(port, records):
    values = [record.get(port.name) for record in records]
    if port.type == "tensor(string)":
        return np.array([[value or ""] for value in values], dtype=object)
    return np.array([[np.nan if value is None else value] for value in values], dtype=np.float64)


def score(path, records):
    onnx.checker.check_model(path, full_check=True)
    session = onnxruntime.InferenceSession(path, providers=["CPUExecutionProvider"])
    outputs = session.run(None, {port.name: column(port, records) for port in session.get_inputs()})
    return {
        "inputs": [[port.name, port.type, port.shape] for port in session.get_inputs()],
        **{port.name: values.tolist() for port, values in zip(session.get_outputs(), outputs)},
    }


with open(sys.argv[1], encoding="utf-8") as jobs:
    json.dump([score(**job) for job in json.load(jobs)], sys.stdout)
