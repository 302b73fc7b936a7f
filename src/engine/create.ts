import type { Engine, EngineOptions } from './api.js';
import { GateEngine } from './engine.js';

// Apart from the class, so that users' type checks read none of the engine's insides.
export function createEngine(options?: EngineOptions): Engine {
  return new GateEngine(options);
}
