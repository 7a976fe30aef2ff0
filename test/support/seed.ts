import fc from 'fast-check';

// SEED=… tries other cases.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20260101) });
