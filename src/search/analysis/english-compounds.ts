/** Written for this project, by a language model. English writes few compounds as one word, so the list is short. */
export const ENGLISH_COMPOUND_PARTS =
  `back ball band basket bath beach belt bike bird blade block blower board boat book
  boot bottle brush bulb cake candle card case chair clock cloth coat coffee cook counter cover cycle desk dish door dress
  driver dryer fire flash floor flower foot frame garden glass guard hair hammer hand head holder hook house jacket kitchen
  knife lamp light maker mower night note pack paint paper phone pillow pipe plate proof rain room screw shelf shirt shoe
  shower skate smart snow speaker sport spoon stand stone stool suit sweat swim tool tooth towel wall ware washer watch water
  wear wheel wood work`.split(/\s+/);

export const ENGLISH_SHORT_PARTS = 'air bag bed box cup hat jar mat mug net pad pan pot saw sun tea top toy tub'.split(
  ' ',
);

/** A `format` is no `mat`. The bar stands inside the part that is not meant. */
export const ENGLISH_FALSE_PARTS = `form|at autom|at diplom|at ^m|at[ceirtu] ^p|an[adeinost] jap|an ^p|ot[aet] sp|ot
  cabin|et magn|et bonn|et plan|et corn|et ^t|ea[cklmrs] ^t|ub[eiu] st|op$ ^p|ad[dl] ^h|at[ce] st|andard del|ight
  ^sl|ight ^fl|ight ha|ndle cha|ndel disc|over rec|over ^br|oom mushr|oom b|andana`.split(/\s+/);
