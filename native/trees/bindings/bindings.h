#pragma once

#include <napi.h>

namespace presage {

// native-trees.ts describes what these export.
void export_scoring(Napi::Env env, Napi::Object exports);
void export_training(Napi::Env env, Napi::Object exports);

}  // namespace presage
