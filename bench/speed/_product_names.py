"""Invented, model-written product names, by language and the code page that would hold them."""

_RUSSIAN = (
    "Молоко Зорька|Кефир Луговой|Чай Утренний|Хлеб ржаной|Сыр Боярский|Печенье Сказка|"
    "Сок яблочный|Масло Речное|Квас Дедов|Пельмени Таёжные"
)
_GERMAN = (
    "Bergbräu Hell|Nußtraum|Käse würzig|Frühstücksglück|Möwen Müsli|Grüne Soße|Röstzwiebeln|"
    "Süße Wölkchen|Hähnchen Filet|Knäckebrot"
)
_FRENCH = (
    "Crème du Pré|Café Doré|Pâté Maison|Thé glacé|Bûche Étoile|Gâteau Léon|Purée légère|"
    "Pêches au sirop|Bière Forêt|Maïs doux"
)
_POLISH = (
    "Masło Łąkowe|Żurek Babuni|Sok jabłkowy|Śmietana Złota|Kiełbasa Góralka|Ogórki małe|"
    "Herbata Różana|Mąka pszenna|Ser żółty|Pączek Jaś"
)

# The code pages in which Windows saves CSV, and which Endcap tries.
TRIED = {
    ("cp1252", "German"): _GERMAN,
    ("cp1252", "French"): _FRENCH,
    ("cp1252", "Spanish"): (
        "Jamón del Río|Piña Dorada|Atún Marín|Azúcar Peña|Limón Frío|Turrón Doña Inés|"
        "Café Montaña|Maíz tostado|Champiñón|Salchichón"
    ),
    ("cp1250", "Polish"): _POLISH,
    ("cp1250", "Czech"): (
        "Mléko Jitřenka|Čaj šípkový|Sýr Horňák|Pivo Džbánek|Máslo čerstvé|Chléb žitný|"
        "Hořčice Děda|Kuřecí šunka|Rýže dlouhá|Oplatky Věnceslav"
    ),
    ("cp1250", "Hungarian"): (
        "Tejföl Mező|Őrölt kávé|Fűszer Király|Túró Csillag|Szőlőlé|Kolbász csípős|Sütőpor|"
        "Hűsítő tea|Kenyér fehér|Gyümölcs íz"
    ),
    ("cp1254", "Turkish"): (
        "Süt Dağlı|Çay Işıltı|Yoğurt Köylü|Şeker Pınarı|Fındık ezmesi|Zeytinyağı|Kaşar Güneş|"
        "Ayran Yaylası|Buğday unu|Vişne suyu"
    ),
    ("cp1257", "Lithuanian"): (
        "Sūris Ąžuolas|Pienas Aušra|Duona ruginė|Varškė Pieva|Dešra kaimiška|Obuolių sultys|"
        "Grietinė|Arbata Mėta|Medus Bitelė|Košė avižų"
    ),
    ("cp1251", "Russian"): _RUSSIAN,
    ("cp1253", "Greek"): (
        "Γάλα Αυγή|Φέτα Βουνού|Ελιές Νησιού|Ψωμί σταρένιο|Μέλι Θυμάρι|Καφές Ήλιος|Χυμός μήλο|"
        "Γιαούρτι Λόφος|Λάδι Κάμπος|Τσάι πράσινο"
    ),
    ("cp1255", "Hebrew"): (
        "חלב הבוקר|גבינה לבנה|לחם הכפר|קפה שחור|מיץ תפוזים|שמן זית|עוגיות סבתא|תה ירוק|"
        "חומוס הגליל|אורז עגול"
    ),
    ("cp1256", "Arabic"): (
        "حليب الصباح|جبنة بيضاء|شاي الواحة|قهوة النخيل|عصير برتقال|زيت زيتون|أرز الوادي|"
        "تمر فاخر|خبز القرية|سكر ناعم"
    ),
    ("cp874", "Thai"): (
        "นมสดยามเช้า|ข้าวหอมทอง|น้ำปลาทะเล|ชาเขียวดอย|กาแฟดำ|ขนมปังนุ่ม|น้ำส้มสวน|ซอสพริก|บะหมี่ต้มยำ|กะทิบ้านนา"
    ),
    ("cp932", "Japanese"): (
        "あさひの牛乳|森の緑茶|さくらせんべい|こだま醤油|ミルクパン|海風ラーメン|山里みそ|"
        "りんごジュース|月見豆腐|ほしぞらカレー"
    ),
    ("gbk", "Chinese"): (
        "晨光牛奶|青山绿茶|金穗大米|老街酱油|红果饼干|清泉矿泉水|香辣方便面|田园花生油|"
        "白云酸奶|东海紫菜"
    ),
    ("cp950", "Chinese"): (
        "晨光鮮奶|青山綠茶|金穗白米|老街醬油|紅果餅乾|清泉礦泉水|香辣泡麵|田園花生油|"
        "白雲優格|東海紫菜"
    ),
    ("cp949", "Korean"): (
        "아침 우유|산들 녹차|바다 김|햇살 라면|고향 된장|달빛 과자|사과 주스|들녘 쌀|"
        "매운 고추장|구름 두부"
    ),
}

# Code pages that Endcap does not try. For these, it can at best ask.
OTHERS = {
    ("iso8859_2", "Polish"): _POLISH,
    ("koi8_r", "Russian"): _RUSSIAN,
    ("cp866", "Russian"): _RUSSIAN,
    ("cp850", "German"): _GERMAN,
    ("mac_roman", "French"): _FRENCH,
}
