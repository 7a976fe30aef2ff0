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

/** The reference query finds these too. The fields of a record keep to the list above, and so to their tokens. */
export const MORE_GERMAN_PARTS = `abdeckung abfall abzug achse alarm ampel anker antrieb apparat asche atem aufbewahrung
  aufkleber auflage aufsatz backen bagger balken ballon barren batik bauch becken beil bein belag beleuchtung benzin berge
  beschlag biege bier blase blech blei blende blitz blüte bock bogen bohle bommel bord borste bowle brand brat brause brei
  brenner brikett brosche brot brötchen brücke brühe brust buchse buche bude büchse bündchen burg bürsten chip clip dampf
  dämmung dämpfer daumen diele diesel docht dorn dose drachen drossel dunst ecke einlage einsatz eisen elfenbein engel ente
  entferner erbse ernte esche essen etikett fackel fahne fahrer fahrzeug falle fänger fass feld fels fenchel fessel fett
  feucht fichte finger flach flagge flamme fleck fliege fliese flocke flosse flöte flug flügel fluss förder frei frisch
  frost fuge fühler führung füll füller funke gang garage garnitur gebläse geflügel gehör geige geländer gelenk gemälde
  generator gepäck geruch gewebe gewicht gips gitter glanz gleit glocke glüh grube gurke hacke hafer häkel halle halm
  handtuch hanf harfe harke harz hase haspel hebel heber hefe heim heiß heizer hemden herz hirse hitze höhle horn hüft
  huhn hülse hütte imker insekt isolier jalousie kabine kachel kajak kalk kammer kanal kanister kante kanu karre käse
  kassette keil keller kern keule kies kinn kipp kitt klammer klappe klima klinke klotz knauf knete knie knoblauch knochen
  knoten kohl kohle kokos kolben konfitüre konserve kontakt kordel korken korn kraft kralle kran kranz kratz kraut kreide
  kreuz krone kübel kühler kuppel kupplung kurbel kürbis lachs laden lader lager lamelle lamm land lappen last lauge läufer
  laute lehne leitung leser linse liste löscher löser lösung lupe magnet mais maler mango manschette marke mast mauer meer
  mess milbe minze misch mischer mischung modell modul moos mopp mörser mörtel motiv mücke müll münze muschel muster
  nabe naht nase nest niete nippel nord nummer olive orgel palette palme panzer paprika paste pauke peitsche
  pendel pfahl pfeife pfeil pflaume pflug pforte pfosten pille pilz plane platz poster prüfer profil projektor puffer pult
  punkt quark quirl radier rampe rand rassel ratsche rauch räucher raupe riemen rind rinde rinne rippe roggen rosine
  rucksäcke rühr rute rutsche saat sand sattel sauna säule saug säure schacht schachtel schaft schall scharnier schatulle
  schein scheinwerfer schelle schieber schiene schiff schild schippe schlaufe schleife schleuder schlinge schlitz schmuck
  schnalle schneide schnitt schnuller schnur schoner schote schuhe schuppen schwein schwelle seiten sense sicherung
  sichel sirene skala sockel sonde spange sparren speck speiche speise sperre spieler spieß spirale spitze spitzer sprudel
  sprüh spritze spule stab stäbchen stall stapel stativ stau stauden stempel stern steuer stiel stirn stopfen stopper
  strampler strauch strauß streifen stroh stube stufe stulpe stütze tabak taste taster teppiche tester textil thermometer
  tiegel toilette topfe torf tränke traube trenn tresor tritt trocken trog trommel trompete truhen tube tulpe tunika tunnel
  turm überzug unterlage verband verdampfer verkleidung verlängerung verpackung verteiler wachs wachtel wade walze wange
  wappen wärmer waren wäscher wasch watte wedel weide weizen welle welt wender werfer wickel wiege wiese wild wimper winde
  wippe wisch wischer wolke wurf wurzel zähler zapfen zarge zeichen zeiger zelle zentrum zettel ziege ziegel zieher zimt
  zinn zirkel zopf zubereiter zügel zünder zweig zwinge zylinder`.split(/\s+/);

export const GERMAN_SHORT_PARTS =
  'arm axt bad bau box bus eis fuß gas hof hut kuh näh ohr öl rad see set ski tee tür uhr zug'.split(' ');

export const MORE_GERMAN_FALSE_PARTS =
  `pre|is kre|is we|is gle|is ^e|isen pe|ise re|ise ausfu|hr einfu|hr zufu|hr abfu|hr wa|rm
  ala|rm cha|rm ^a|rmatur ^a|rmee ^a|rmani ^gr|ad ger|ade ^r|adi ^r|adar ^b|adm ^b|aum ^b|auch ^b|auer ^b|us[ceit] glob|us
  bamb|us ^t|een ^t|eer[^e] ^s|eele ^s|et[zt] kors|et ^s|ki[zn] ^g|ast[^a] ^g|asse bo|hr ro|hr ^b|oxer ^z|ug[ae] bez|ug
  anz|ug ze|ug`.split(/\s+/);
