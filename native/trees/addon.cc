#include "common/instruction_set.h"
#include "trees/bindings/bindings.h"
#include "trees/bindings/conversions.h"

namespace presage {
namespace {

void limit_instructions(const Napi::CallbackInfo& call) {
  limit_instruction_set(static_cast<InstructionSet>(count_of(call[0])));
}

Napi::Object export_all(Napi::Env env, Napi::Object exports) {
  export_scoring(env, exports);
  export_training(env, exports);
  exports.Set("limitInstructions", Napi::Function::New(env, limit_instructions));
  return exports;
}

NODE_API_MODULE(trees, export_all)

}  // namespace
}  // namespace presage
