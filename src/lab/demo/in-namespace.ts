// The program that the demo starts in a network namespace of its own.
import { playCall } from './call.js';
import { NO_TUN } from './demo.js';
import { tunStage } from './stages.js';

const stage = tunStage();
if (stage === undefined) process.exitCode = NO_TUN;
else process.exitCode = (await playCall(stage, 'native')) ? 0 : 1;
