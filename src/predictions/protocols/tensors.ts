import { isJsonObject } from '../../common/json-object.js';
import { quote } from '../../common/wording.js';
import type { Prediction } from '../../ml/scoring/scorer.js';
import type { ModelSignature } from '../../models/packed-model.js';
import { badInput, recordsFromColumns } from './frames.js';

export interface TensorMetadata {
  name: string;
  datatype: string;
  shape: number[];
}

export interface Tensor extends TensorMetadata {
  data: unknown[];
  parameters?: Record<string, unknown>;
}

/** An output is one column, so that a client can read an answer as a data frame. */
export interface Output {
  name: string;
  datatype: string;
  read: (prediction: Prediction) => unknown;
}

function labelDatatype({ classes }: ModelSignature): string {
  if (typeof classes[0] === 'string') return 'BYTES';
  if (typeof classes[0] === 'boolean') return 'BOOL';
  return classes.length > 0 && classes.every(Number.isSafeInteger) ? 'INT64' : 'FP64';
}

export function outputsOf(signature: ModelSignature): Output[] {
  const outputs: Output[] = [
    { name: 'prediction', datatype: labelDatatype(signature), read: ({ prediction }) => prediction },
  ];
  if (signature.task === 'binary')
    return [...outputs, { name: 'probability', datatype: 'FP64', read: ({ probability }) => probability }];
  for (const label of signature.classes.map(String)) {
    outputs.push({
      name: `probability_${label}`,
      datatype: 'FP64',
      read: ({ probabilities }) => probabilities?.[label],
    });
  }
  return outputs;
}

export function inputsOf({ inputs }: ModelSignature): TensorMetadata[] {
  const datatypes: Record<string, string | undefined> = { number: 'FP64', boolean: 'BOOL' };
  return inputs.map(({ name, type }) => ({ name, datatype: datatypes[type] ?? 'BYTES', shape: [-1, 1] }));
}

/** MLServer's pandas codec writes each value as JSON text when a column holds lists, objects or mixed types. */
function fromPandasJson(value: unknown, name: string): unknown {
  if (typeof value !== 'string') return value;
  try {
    return JSON.parse(value);
  } catch {
    throw badInput(`The input ${quote(name)} is marked pd_json, but ${quote(value)} is not JSON.`);
  }
}

function readTensor(input: unknown): Omit<Tensor, 'datatype'> {
  const { name, shape, data, parameters } = isJsonObject(input) ? input : ({} as Record<string, unknown>);
  if (typeof name !== 'string' || !Array.isArray(data) || !Array.isArray(shape) || !shape.every(Number.isSafeInteger)) {
    throw badInput('Each input needs a "name", a "shape" and a "data" list.');
  }
  const values: unknown[] = data.flat(Infinity);
  const size = (shape as number[]).reduce((product, length) => product * length, 1);
  if (size !== values.length && shape[0] !== -1) {
    throw badInput(`The input ${quote(name)} has ${values.length} values, but its shape holds ${size}.`);
  }
  const isJson = isJsonObject(parameters) && parameters.content_type === 'pd_json';
  return { name, shape: shape as number[], data: isJson ? values.map((value) => fromPandasJson(value, name)) : values };
}

/** Takes a tensor for each field, or one matrix whose columns are the model's inputs in order. */
export function recordsFromTensors(inputs: unknown, inputNames: string[]): object[] {
  if (!Array.isArray(inputs) || inputs.length === 0) throw badInput('"inputs" must list at least one tensor.');
  const tensors = inputs.map(readTensor);
  const width = inputNames.length;
  const [{ name, shape, data }] = tensors;
  if (tensors.length === 1 && shape[1] === width && !inputNames.includes(name)) {
    return recordsFromColumns(
      inputNames.map((field, place) => [field, data.filter((_, index) => index % width === place)]),
    );
  }
  const wide = tensors.find((tensor) => tensor.shape.slice(1).some((length) => length !== 1));
  if (wide)
    throw badInput(
      `The input ${quote(wide.name)} must have the shape [N] or [N, 1], or be the only input and [N, ${width}].`,
    );
  return recordsFromColumns(tensors.map((tensor) => [tensor.name, tensor.data]));
}
