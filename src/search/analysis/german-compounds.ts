/** Written for this project, by a language model. Parts have at least four letters, and stand in the singular. */

const PARTS = {
  clothing: `anorak anzug ärmel bikini blazer bluse body boxer bund cardigan damen futter gürtel handschuh haube hemd herren
    hoodie hose jacke jeans jungen kappe kapuze kinder kittel kleid kleidung knopf kostüm kragen krawatte leggings mädchen
    mantel mode mütze overall pantoffel parka polo pulli pullover pyjama rock sakko sandale schal schuh schürze senkel
    shirt shorts slip sneaker socke sohle stiefel strumpf strümpfe träger trikot tuch tücher wäsche weste`,
  materials: `acryl aluminium bambus baumwolle beton birke blech bronze chrom cord daune edelstahl eiche eisen faser fell
    filz flanell fleece frottee glas gläser gold granit gummi guss holz kaschmir keramik kiefer kork kristall kunst
    kunststoff kupfer leder leinen marmor merino messing metall neopren nylon papier pappe plastik plüsch porzellan rattan
    samt satin schaum seide silber silikon stahl stein stoff strick titan vlies wolle zink`,
  kitchen: `auflauf aufschäumer automat back becher bereiter besteck bräter brett deckel dose eimer filter flasche folie
    form fritteuse gabel gefrier geschirr grill herd kanne kapsel karaffe kelle kessel koch kocher korb körbe krug küche
    kühl löffel maschine messer mikrowelle mixer mühle ofen öffner pfanne presse reibe röster schale schäler schneider
    schüssel serviette sieb spüle spüler streuer tablett tasse teller thermo toaster topf töpfe trichter waage zange`,
  food: `apfel banane beere bier bohne bonbon braten brot butter creme erdbeer espresso essig fisch fleisch frucht früchte
    frühstück gebäck gemüse getränk gewürz honig joghurt kaffee kakao kartoffel käse keks kirsch kräuter kuchen likör
    mandel marmelade mehl milch müsli nudel nuss nüsse obst orange pfeffer pizza pulver riegel saft sahne salat salz sauce
    schinken schoko schokolade sekt senf sirup soße suppe teig tomate torte vanille waffel wasser wein wurst zitrone zucker
    zwiebel`,
  home: `ablage bank besen bett bezug bild birne boden bügel büro couch dach decke deko dusch dusche fach fenster flur
    garderobe gardine gestell griff haken halter halterung haus haushalt heiz heizung hocker kamin kasten kerze kissen
    kiste klingel kommode lampe laken laterne latte leiste leuchte leuchter licht liege matratze matte möbel platte polster
    rahmen raum regal rollo rost sauger schirm schlaf schloss schlüssel schrank schränke schreib schublade sessel sitz
    sofa spender spiegel ständer staub strahler stuhl stühle tapete teppich tisch tonne treppe trockner truhe vase
    ventilator vitrine vorhang wand wanne wasch wecker wohn zimmer`,
  garden: `balkon baum beet blume brunnen dünger erde garten gieß gras häcksler hecke kübel laub mäher markise pavillon
    pflanze pool pumpe rasen rechen regen rose samen schaufel schlauch schnee sonne spaten teich terrasse wetter wind zaun`,
  tools: `arbeit band bänder blatt bohr bohrer bolzen bürste dichtung draht dreher druck dübel düse farbe feder feile
    fräse gewinde hahn hammer hand hobel kabel kette klebe kleber klemme klinge koffer kompressor kreis lack leim leiter
    loch meißel motor mutter nagel nägel pinsel pistole reiniger reinigung rohr rolle säge scheibe schere schlag schleif
    schleifer schneid schraube schrauben schrauber schutz schweiß seil spachtel stange stich ventil werk werkstatt werkzeug
    winkel zeug`,
  electronics: `adapter akku anlage anschluss antenne anzeige batterie beamer bedienung bildschirm boxen computer display
    drucker elektro empfänger fern fernseher film foto funk gehäuse gerät handy hörer hülle kamera karte konsole kopf lade
    laptop laser laufwerk lautsprecher lüfter maus melder mikrofon monitor musik netz notebook objektiv patrone phone
    radio rechner regler roboter schalter sender sensor smart solar speicher sprecher station stativ steck stecker
    steuerung stick strom system tablet tastatur telefon toner verstärker video`,
  sport: `angel anhänger auto bade ball bälle basket berg bindung board boot brems bremse brille camping fahrrad felge
    fitness fußball golf gurt hantel helm jagd kite klett kletter lauf lenker luft motorrad outdoor paddel pedal räder
    reifen reise reit roller rucksack sack sattel schläger schlitten schwimm segel skate snow sport stock strand surf
    tank tauch tennis tour trainer training trapez trekking turn wagen wake wander yoga zelt`,
  care: `auge bart binde blut duft fieber gesicht haar haut kamm körper kosmetik lippe lotion maske massage mittel mund
    nacken ohren parfüm pflaster pflege puder rasier rasierer rücken salbe schwamm seife shampoo spray stift tablette
    tropfen wärme watte windel zahn`,
  accessories: `armband beutel börse brief etui geld hals mappe perle ring schmuck tasche tüte uhren umhänge`,
  leisure: `album aquarium baby bahn bastel baustein block buch bücher faden feuer figur garn geschenk gitarre heft hund
    kalender karton katze käfig klavier kugel leine lern nadel napf notiz ordner paket pferd puppe puzzle saite schaukel
    schul spiel spielzeug streu tafel tier tinte umschlag vogel weihnacht würfel`,
  general: `abend außen behälter blau braun doppel dreh einzel ersatz falt freizeit frühling ganz gelb grau groß grün hänge
    herbst hoch innen kalt klapp klein kurz lang leicht mini nacht natur ober pack packung profi reiß rund satz
    schwarz sicherheit sommer spann stand steh stück teil trage transport trink unter verschluss voll warm weiß winter
    zubehör`,
};

export const GERMAN_COMPOUND_PARTS = [...new Set(Object.values(PARTS).join(' ').split(/\s+/))];

/** `praktisch` is no kind of `tisch`. The bar stands inside the part that is not meant; `^` is the start of a word. */
export const GERMAN_FALSE_PARTS = `akust|isch aromat|isch asiat|isch ästhet|isch authent|isch automat|isch brit|isch
  elast|isch exot|isch fantast|isch hermet|isch ident|isch kosmet|isch magnet|isch ^opt|isch plast|isch pneumat|isch
  prakt|isch romant|isch stat|isch synthet|isch aut|omat bar|ock tr|ockn tr|ocken bl|ack ger|ing spr|ing
  etik|ette herst|eller einst|eller pfl|icht schl|icht schw|eine ha|ndy ha|ndel bu|chse ges|amt`.split(/\s+/);
