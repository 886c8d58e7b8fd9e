"""From LLVM's language to machine code for this processor, and from there to an address that can be called."""

import functools
from typing import Any

import llvmlite
from llvmlite import binding
from numba import config
from numba.core.codegen import get_host_cpu_features

from parpe.kernels.fingerprints import source_of

SOURCE = source_of(__file__)
CPU_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_CPU_NAME = binding.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
TARGET = (llvmlite.__version__, binding.get_process_triple(), _CPU_NAME, CPU_FEATURES)  # all that the code depends on


def optimise(module: Any) -> None:
    # Most loops run over a few modes. Unrolled eightfold, they would spend their time on what is left over.
    binding.set_option("parpe", "-unroll-runtime=false")
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    passes = binding.create_pass_builder(_machine(), tuning)
    passes.getModulePassManager().run(module, passes)


def emit(module: Any) -> bytes:
    module.verify()
    return _machine().emit_object(module)


def load(code: bytes, name: str) -> int:
    """The address of a function of the code. No other code may have a public symbol of the same name."""
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(name)


@functools.cache
def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(_CPU_NAME, CPU_FEATURES, opt=3, jit=True)


@functools.cache
def _engine() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
